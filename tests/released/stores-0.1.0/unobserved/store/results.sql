-- Written by release 0.1.0. Never write it again.
PRAGMA application_id = 1382370645;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
    arrival INTEGER PRIMARY KEY,
    id INTEGER NOT NULL UNIQUE, x BLOB NOT NULL, kind TEXT NOT NULL, basis TEXT NOT NULL,
    status TEXT NOT NULL, outputs BLOB, error TEXT, started REAL, finished REAL,
    worker TEXT NOT NULL, value REAL
);
INSERT INTO "evaluations" VALUES(1,0,X'00000000000000000000000000000000','start','{"radius": 0.1, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'50F5D95175B0F8BF',NULL,1.79786811094160032271e+09,1.79786811096214342118e+09,'node:4579',1.5430806348152437124e+00);
INSERT INTO "evaluations" VALUES(2,1,X'9A9999999999C93F0000000000000000','start','{"radius": 0.1, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'5A82AE2F2266F5BF',NULL,1.7978681109808974266e+09,1.79786811098577547075e+09,'node:4579',1.33743494630484471841e+00);
INSERT INTO "evaluations" VALUES(3,2,X'0000000000000000000000000000F03F','start','{"radius": 0.1, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'547D76541D2C1AC0',NULL,1.79786811101354336737e+09,1.79786811101967191695e+09,'node:4579',6.5430806348152437124e+00);
INSERT INTO "evaluations" VALUES(4,3,X'9A9999999999C9BF0000000000000000','start','{"radius": 0.1, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'00A8DFF871F8FCBF',NULL,1.79786811104960203167e+09,1.79786811105633258819e+09,'node:4579',1.81065556732437471509e+00);
INSERT INTO "evaluations" VALUES(5,4,X'0000000000000000000000000000F0BF','start','{"radius": 0.1, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'B00A26AE8A4FF73F',NULL,1.7978681110815815926e+09,1.7978681110877366066e+09,'node:4579',-1.45691936518475628759e+00);
INSERT INTO "evaluations" VALUES(6,5,X'2062164EAB95BB3FDAA157DAB47AFDBF','step','{"radius": 0.1, "centre_value": -1.4569193651847563, "predicted_decrease": 1.0949972919276203, "step_length": 0.1, "valid_geometry": true, "centre_id": 4, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.0001", "probe": 0}','ok',X'C599C42E6B660440',NULL,1.79786811111783695216e+09,1.79786811112694263452e+09,'node:4579',-2.55000912225225073726e+00);
INSERT INTO "evaluations" VALUES(7,6,X'042A440DCF35E03F182FB8D28FF0FFBF','step','{"radius": 0.2, "centre_value": -2.5500091222522507, "predicted_decrease": 0.3045904746722427, "step_length": 0.2, "valid_geometry": true, "centre_id": 5, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.0001", "probe": 0}','ok',X'0B48F1938D010740',NULL,1.79786811116258311276e+09,1.79786811117028522489e+09,'node:4579',-2.87575831966478778767e+00);
INSERT INTO "evaluations" VALUES(8,7,X'2C1648C15AA0E93F4ABD4407890700C0','step','{"radius": 0.4, "centre_value": -2.875758319664788, "predicted_decrease": 0.06647103840084392, "step_length": 0.147129919782193, "valid_geometry": true, "centre_id": 6, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.0001", "probe": 0}','ok',X'BE9A2EFF36D70740',NULL,1.79786811120397138595e+09,1.79786811121182179456e+09,'node:4579',-2.98008536683059244154e+00);
CREATE TABLE losses (id INTEGER NOT NULL, time REAL NOT NULL, worker TEXT NOT NULL, error TEXT);
CREATE TABLE regions (
    region INTEGER PRIMARY KEY,
    fate TEXT NOT NULL, centre_id INTEGER, value REAL, merged_into INTEGER
);
CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "run" VALUES('definition','{"objective": "inferred", "names": ["a", "b"], "start": [0.0, 0.0], "lower": [null, -5.0], "upper": [null, 5.0], "log": [false, false], "options": {"scale": [2.0, 10.0], "max_evals": 8, "maximize": true}, "sources": {"file hill.py": "sha256:30344654ce928d67", "simulation.function": "hill.py:height", "simulation.output": "run.log", "simulation.output.pattern": "''height = (\\\\S+)''", "simulation.output.match": "''last''"}}');
INSERT INTO "run" VALUES('inherited','0');
INSERT INTO "run" VALUES('pardoned','[]');
INSERT INTO "run" VALUES('stop','{"status": "max_evals", "message": "Stopped at the budget of 8 evaluations."}');
CREATE TABLE running (
    id INTEGER PRIMARY KEY, x BLOB NOT NULL, kind TEXT NOT NULL, basis TEXT NOT NULL,
    worker TEXT NOT NULL, since REAL NOT NULL
);
CREATE TABLE series (
    name TEXT NOT NULL, key_name TEXT NOT NULL, key_kind TEXT NOT NULL, keys TEXT NOT NULL,
    observed BLOB NOT NULL, sigma BLOB NOT NULL, places BLOB NOT NULL
);
CREATE TABLE snapshot (data BLOB NOT NULL);
COMMIT;
