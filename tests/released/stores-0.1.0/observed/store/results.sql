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
INSERT INTO "evaluations" VALUES(1,0,X'9A9999999999C93F0000000000002440','start','{"radius": 0.25, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'926EE1D56D2B4EC07027D4AC2AD650C03D679D4DE5084AC0391BF2FF081A42C0E7755D6B42F23CC0F2A04ABFF0CA37C0',NULL,1.79786809732250881192e+09,1.79786809766106724737e+09,'node:4337',1.05827780329888287264e+03);
INSERT INTO "evaluations" VALUES(2,1,X'D184962D3F1DD03F0000000000002440','start','{"radius": 0.25, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'362F99500F7152C0AAAD392D520653C0305CACB5D8FA4AC069A5CE3F104242C01EEFF7C044FE3CC0999C520FA9CC37C0',NULL,1.79786809767889142037e+09,1.79786809786671137809e+09,'node:4337',1.15597731750025059223e+03);
INSERT INTO "evaluations" VALUES(3,2,X'9A9999999999C93F0000000000802740','start','{"radius": 0.25, "centre_value": 0.0, "predicted_decrease": 0.0, "step_length": 0.0, "valid_geometry": false, "centre_id": null, "noise": 0.0, "region": null, "model": "", "probe": 0}','ok',X'1CA95C313D104DC094B672577B1450C0C8F51DE3195148C04E4A6D48255B40C02004D15D8F7239C04EE02F29FB4A34C0',NULL,1.7978680978891294003e+09,1.79786809805972480776e+09,'node:4337',9.7290035446862964362e+02);
INSERT INTO "evaluations" VALUES(4,3,X'A33D5F252BC7A63FA6EFBAD7CB013940','step','{"radius": 0.25, "centre_value": 972.9003544686296, "predicted_decrease": 797.298019718099, "step_length": 0.25, "valid_geometry": true, "centre_id": 2, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.001", "probe": 0}','ok',X'E0E89BCD6EC02D4088E9B9A36B523840008E0455F1673C402E44BF7E07A23B40A020C3F6E4F1364034819EB4FE443440',NULL,1.79786809810087370867e+09,1.79786809829572677616e+09,'node:4337',5.11994588517622162271e+02);
INSERT INTO "evaluations" VALUES(5,4,X'55AC128136C4AC3F70B963D59E573340','step','{"radius": 0.25, "centre_value": 511.99458851762216, "predicted_decrease": 510.32939267359757, "step_length": 0.0848003872529556, "valid_geometry": true, "centre_id": 3, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.001", "probe": 0}','ok',X'605F55538DC2184018CE299A4A83244000D01849073F2340E4A7DC0BAB8D20401090CE90FE7812401082BC7938310B40',NULL,1.7978680983243210316e+09,1.79786809851845836641e+09,'node:4337',1.2978601337463123855e+02);
INSERT INTO "evaluations" VALUES(6,5,X'321BE6734EDDB33F705FD85839C33240','step','{"radius": 0.1696007745059112, "centre_value": 129.78601337463124, "predicted_decrease": 126.79304393239295, "step_length": 0.03602003151061759, "valid_geometry": true, "centre_id": 4, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.3", "probe": 0}','ok',X'E0D24E7A681014C0E0EE29DB6E9817C0B0FF8D899E2B1DC0F846B51F6FBB14C0E0400447E15214C0101AF1F3D2A70AC0',NULL,1.79786809855461907382e+09,1.79786809867965984349e+09,'node:4337',8.96220847660001709335e+01);
INSERT INTO "evaluations" VALUES(7,6,X'42A112C1FC21B03F3F21E23037D13440','step','{"radius": 0.0848003872529556, "centre_value": 89.62208476600017, "predicted_decrease": 89.22166918488058, "step_length": 0.03703991443648587, "valid_geometry": true, "centre_id": 5, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.001", "probe": 0}','ok',X'40C75032BF380B40A05B5680A2401940403F72B0A7781740680350C02EB41740A01F491788120E40601337F4DF100E40',NULL,1.79786809869880580899e+09,1.79786809884961247445e+09,'node:4337',7.81612340761368784569e+01);
INSERT INTO "evaluations" VALUES(8,7,X'7CE1661D24D2B13F0B867F408D483440','step','{"radius": 0.0424001936264778, "centre_value": 78.16123407613688, "predicted_decrease": 77.51201158318591, "step_length": 0.013225312274678937, "valid_geometry": true, "centre_id": 6, "noise": 0.0, "region": null, "model": "(0, 0, 1), roughness 0.001", "probe": 0}','ok',X'003C2FD3D0C9C7BF80668BDD0A37F13F0090B996C4E5CB3F207132A367DAF33F0009486A6CCCC63FA07D3C8F52F4F03F',NULL,1.79786809885812377926e+09,1.79786809899575304987e+09,'node:4337',3.79410800465538944337e+00);
CREATE TABLE losses (id INTEGER NOT NULL, time REAL NOT NULL, worker TEXT NOT NULL, error TEXT);
CREATE TABLE regions (
    region INTEGER PRIMARY KEY,
    fate TEXT NOT NULL, centre_id INTEGER, value REAL, merged_into INTEGER
);
CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "run" VALUES('definition','{"objective": "least_squares", "names": ["rate", "room"], "start": [0.2, 10.0], "lower": [0.001, -20.0], "upper": [10.0, 50.0], "log": [true, false], "options": {"max_evals": 8, "loss": "soft_l1", "f_scale": 2.0, "priors": {"room": [21.0, 2.0]}}, "sources": {"file measured.csv": "sha256:e4d15d6f21a10059", "file cool.py": "sha256:9342cb0bd7ceffae", "file input.j2": "sha256:2928ec7779a79709", "simulation.command": "[''{python}'', ''cool.py'', ''input.txt'']", "simulation.templates": "{''input.txt'': ''input.j2''}", "simulation.output": "simulated.csv", "simulation.output.separator": "'';''", "observations.missing": "[-9999.0]", "observations.key": "minutes", "observations.simulated_key": "t", "observations.columns": "{''celsius'': ''T''}", "observations.sigma": "{''celsius'': 0.5}", "observations.interpolate": "True", "observations.skip_before": "5.0"}}');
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
INSERT INTO "series" VALUES('celsius','minutes','numbers','[5.0, 10.0, 20.0, 30.0, 40.0, 50.0]',X'66666666666651400000000000404B400000000000C04240CDCCCCCCCC4C3C4000000000008038406666666666E63540',X'000000000000E03F000000000000E03F000000000000E03F000000000000E03F000000000000E03F000000000000E03F',X'0000000000000000000000000000F03F0000000000000040000000000000084000000000000010400000000000001440');
CREATE TABLE snapshot (data BLOB NOT NULL);
COMMIT;
