name: napari-normal-cs
display_name: Normal CS
categories: [Image Processing]
contributions:
  commands:
    - id: napari-normal-cs.workbench
      title: Workbench
      python_name: napari_normal_cs.plugin.widgets.workbench:WorkbenchWidget
    - id: napari-normal-cs.mask
      title: Sampling mask
      python_name: napari_normal_cs.plugin.widgets.mask:MaskWidget
    - id: napari-normal-cs.local
      title: Local reconstruction
      python_name: napari_normal_cs.plugin.widgets.reconstruction:LocalWidget
    - id: napari-normal-cs.nonlocal
      title: Nonlocal reconstruction
      python_name: napari_normal_cs.plugin.widgets.reconstruction:NonlocalWidget
    - id: napari-normal-cs.tuning
      title: Parameter tuning
      python_name: napari_normal_cs.plugin.widgets.tuning:TuningWidget
    - id: napari-normal-cs.scan
      title: Open scan
      python_name: napari_normal_cs.plugin.widgets.scan:ScanWidget
    - id: napari-normal-cs.read
      title: Read a scan, an image, a saved result or a workspace
      python_name: napari_normal_cs.plugin.reader:get_reader
    - id: napari-normal-cs.write_result
      title: Save a result whole
      python_name: napari_normal_cs.plugin.writer:write_result
    - id: napari-normal-cs.write_image
      title: Export an image for NumPy, BART or NIfTI
      python_name: napari_normal_cs.plugin.writer:write_image
    - id: napari-normal-cs.sample_phantom
      title: Phantom
      python_name: napari_normal_cs.plugin.samples:phantom
    - id: napari-normal-cs.sample_mri
      title: Head MRI
      python_name: napari_normal_cs.plugin.samples:mri
    - id: napari-normal-cs.sample_photograph
      title: Photograph
      python_name: napari_normal_cs.plugin.samples:photograph
    - id: napari-normal-cs.sample_texture
      title: Texture
      python_name: napari_normal_cs.plugin.samples:texture
    - id: napari-normal-cs.sample_nuclei
      title: Nuclei (3-D)
      python_name: napari_normal_cs.plugin.samples:nuclei
    - id: napari-normal-cs.sample_follow_up
      title: Follow-up with a guide
      python_name: napari_normal_cs.plugin.samples:follow_up
  widgets:
    - command: napari-normal-cs.workbench
      display_name: Workbench
    - command: napari-normal-cs.mask
      display_name: Sampling mask
    - command: napari-normal-cs.local
      display_name: Local reconstruction
    - command: napari-normal-cs.nonlocal
      display_name: Nonlocal reconstruction
    - command: napari-normal-cs.tuning
      display_name: Parameter tuning
    - command: napari-normal-cs.scan
      display_name: Open scan
  readers:
    - command: napari-normal-cs.read
      filename_patterns:
        ["*.cfl", "*.hdr", "*.mat", "*.npy", "*.npz", "*.h5", "*.hdf5", "*.mrd", "*.ncs", "*.dcm",
         "*.dicom", "*.ima", "*.nii", "*.nii.gz", "*.zarr", "*.dat", "*.7", "*.ncsw"]
      accepts_directories: true
  writers:
    - command: napari-normal-cs.write_result
      display_name: Whole result
      layer_types: ["image*", "labels*", "vectors*", "points*"]
      filename_extensions: [".ncs"]
    - command: napari-normal-cs.write_image
      display_name: NumPy, BART or NIfTI image
      layer_types: ["image"]
      filename_extensions: [".npy", ".cfl", ".nii", ".nii.gz"]
  sample_data:
    - command: napari-normal-cs.sample_phantom
      key: phantom
      display_name: Phantom
    - command: napari-normal-cs.sample_mri
      key: mri
      display_name: Head MRI
    - command: napari-normal-cs.sample_photograph
      key: photograph
      display_name: Photograph
    - command: napari-normal-cs.sample_texture
      key: texture
      display_name: Texture
    - command: napari-normal-cs.sample_nuclei
      key: nuclei
      display_name: Nuclei (3-D)
    - command: napari-normal-cs.sample_follow_up
      key: follow-up
      display_name: Follow-up with a guide
