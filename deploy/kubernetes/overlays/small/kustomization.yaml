# For a trial on one machine: three small nodes and one coordinator.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tidemark
# "bases" and "patchesStrategicMerge" are deprecated, but unlike their successors they work in every kubectl.
bases:
  - ../../base
patchesStrategicMerge:
  - sizes.yaml
images:
  # Put the image that you pushed here.
  - name: tidemark
    newName: tidemark
    newTag: 0.1.0
