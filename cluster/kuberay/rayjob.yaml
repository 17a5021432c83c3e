# A study on Kubernetes, with KubeRay 1.6 or later. Set the image to the one you built and pushed.
# The store is on a persistent volume, so each retry, and each new RayJob, continues the run.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: remu-runs
spec:
  accessModes: [ReadWriteOnce] # only the head needs it
  resources:
    requests:
      storage: 5Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: remu-pinene
spec:
  entrypoint: remu run /study/study.toml --store /runs/pinene --address auto --workers 8
  backoffLimit: 10 # each retry gets a new Ray cluster
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # evaluations stay off the pod that writes the store
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: head
              image: remu-study:1
              resources:
                limits: { cpu: "2", memory: 4Gi }
              volumeMounts:
                - { name: runs, mountPath: /runs }
          volumes:
            - name: runs
              persistentVolumeClaim:
                claimName: remu-runs
    workerGroupSpecs:
      - groupName: simulations
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: remu-study:1
                resources:
                  limits: { cpu: "4", memory: 4Gi }
