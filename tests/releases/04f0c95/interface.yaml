calls:
  Acquisition: (*, task=..., kind=..., ratio=..., centre=..., mask=..., noise=..., seed=..., blur=...,
    psf=..., degrade=..., trajectory=..., shots=..., photons=..., gain=..., offset=..., nonnegative=...,
    vary_mask=..., axial_blur=..., spacing=...)
  Cache: ()
  Measurement: (kspace, mask=..., *, coil_axis=..., coil_maps=..., real=..., noise_std=..., scale=...,
    image_shape=..., spacing=..., slice_spacing=..., psf=..., trajectory=..., matrix=..., density=...,
    calibration=..., noise_scan=..., gain=..., offset=..., nonnegative=..., notes=..., copy=...)
  Recipe: (*, method=..., params=..., acquisition=..., input=..., slice=..., scale=..., by_channel=...,
    joint=..., axis=...)
  Result: (*, image, normals=..., raw_normals=..., guiding_normals=..., edge_weights=..., divergence=...,
    graph=..., groups=..., method, params, joint=..., history=..., converged=..., progress=..., measurement,
    notes=...)
  compare: (measurement, methods=..., *, reference=..., preset=..., workers=..., joint=...)
  degrade: (image, *, blur=..., psf=..., noise=..., seed=..., photons=...)
  export_image: (path, image, *, geometry=...)
  export_normals: (path, normals)
  iterate: (measurement, method=..., *, preset=..., cache=..., joint=..., **params)
  load: (path, *, variable=..., coil_axis=..., complex_axis=..., volume=..., dc=..., origin=..., trajectory=...,
    angles=..., matrix=..., mask=..., coil_maps=..., calibration=..., noise_scan=..., spacing=...,
    crop=...)
  load_geometry: (path, *, variable=...)
  load_image: (path, *, variable=...)
  load_mask: (path, *, variable=..., dc=...)
  load_recipe: (path)
  load_result: (path)
  make_mask: (kind, shape, ratio=..., *, seed=..., centre=...)
  make_trajectory: (kind, shape, shots=..., *, samples=..., angles=..., seed=...)
  observe: (image, *, blur=..., psf=..., noise_std=..., gain=..., offset=..., nonnegative=..., spacing=...)
  reconstruct: (measurement, method=..., *, preset=..., cache=..., joint=..., **params)
  reconstruct_stack: (source, method=..., *, mask=..., acquisition=..., by_channel=..., scale=...,
    output=..., workers=..., scheduler=..., preset=..., joint=..., axis=..., block=..., **params)
  save: (path, result, *, reference=...)
  save_recipe: (path, recipe)
  simulate: (image, mask=..., *, trajectory=..., nonnegative=..., noise=..., seed=..., spacing=...)
  snr: (reference, image)
  sweep: (measurement, method, axes, *, reference=..., preset=..., workers=..., scheduler=..., joint=...,
    **params)
  tune: (measurement, method=..., *, reference=..., preset=..., budget=..., seed=..., workers=...,
    joint=..., **fixed)
  unpack: (text)
  Acquisition.blur_options: (self, *, is_stack=...)
  Acquisition.for_slice: (self, index, stack_shape)
  Acquisition.for_slices: (self, indices, stack_shape)
  Acquisition.in_plane: (self)
  Acquisition.mask_for: (self, shape)
  Acquisition.measure: (self, source)
  Cache.get: (self, stage, key)
  Cache.put: (self, stage, key, value)
  Measurement.from_trajectory: (samples, trajectory, shape, coil_axis=..., **fields)
  Measurement.intensity_scale: (self)
  Measurement.middle: (self)
  Measurement.require_single_slice: (self)
  Measurement.slice: (self, index)
  Measurement.undersample: (self, mask)
  Measurement.zero_filled: (self)
  Recipe.joined_axis: (self, stack_shape)
  Result.group: (self, row, column)
  Result.neighbours: (self, row, column)
  Sweep.rows: (self)
names:
  attributes of Acquisition: [axial_blur, blur, blur_options, centre, degrade, for_slice, for_slices,
    gain, in_plane, kind, mask, mask_for, measure, noise, nonnegative, offset, photons, psf, ratio,
    seed, shots, spacing, task, trajectory, vary_mask]
  attributes of Cache: [get, put]
  attributes of Measurement: [calibration, coil_axis, coil_maps, coil_model, density, description,
    from_trajectory, gain, image_shape, intensity_scale, is_full, kspace, mask, matrix, middle, noise_scan,
    noise_std, nonnegative, notes, offset, psf, ratio, real, require_single_slice, sampler, scale,
    sensitivities, shape, slice, slice_spacing, spacing, stack_shape, trajectory, undersample, zero_filled]
  attributes of Recipe: [acquisition, axis, by_channel, input, joined_axis, joint, joint_acquisition,
    method, params, scale, slice]
  attributes of Result: [converged, divergence, edge_weights, graph, group, groups, guiding_normals,
    history, image, joint, measurement, method, neighbours, normals, notes, params, progress, raw_normals]
  attributes of Sweep: [axes, best, images, rows, scores, trials]
  attributes of Trial: [image, method, params, score, scores, seconds]
  attributes of StackResult: [axis, done, edge_weights, failures, image, joint, normals, notes, reference,
    scale, snr, whole]
  mask kinds: [radial, cartesian, equispaced, random, poisson, spiral]
  presets: [natural, piecewise-constant]
  tasks: [sample, denoise, deblur]
  parameters of zero-filled: []
  parameters of tv: [alpha, iterations, tolerance, penalty]
  parameters of bregman: [alpha, steps, iterations, tolerance, penalty]
  parameters of edge: [alpha, edge_scale, steps, iterations, tolerance, penalty]
  parameters of wavelet: [alpha, iterations, tolerance, penalty]
  parameters of normal: [alpha, gamma, mu, floor, wavelet, edge_scale, steps, iterations, tolerance,
    penalty]
  parameters of nltv: [alpha, search_radius, patch_radius, neighbours, bandwidth, least_bandwidth,
    start, steps, iterations, tolerance, penalty]
  choices of nltv's start: [tv, zero-filled]
  parameters of low-rank: [alpha, threshold, group_patch, group_size, group_radius, rounds, steps]
  parameters of nl-normal: [alpha, gamma, mu, floor, regulariser, threshold, group_patch, group_size,
    group_radius, rounds, search_radius, patch_radius, neighbours, bandwidth, least_bandwidth, edge_scale,
    start, steps, iterations, tolerance, penalty]
  choices of nl-normal's regulariser: [low-rank, spectral, local-rof, nonlocal-rof]
  choices of nl-normal's start: [tv, zero-filled]
  plugin name: [napari-normal-cs]
  plugin commands: [napari-normal-cs.workbench, napari-normal-cs.mask, napari-normal-cs.local, napari-normal-cs.nonlocal,
    napari-normal-cs.tuning, napari-normal-cs.scan, napari-normal-cs.read, napari-normal-cs.write_result,
    napari-normal-cs.write_image, napari-normal-cs.sample_phantom, napari-normal-cs.sample_mri, napari-normal-cs.sample_photograph,
    napari-normal-cs.sample_texture, napari-normal-cs.sample_nuclei]
  widgets: [Workbench, Sampling mask, Local reconstruction, Nonlocal reconstruction, Parameter tuning,
    Open scan]
  samples: [phantom, mri, photograph, texture, nuclei]
  reader patterns: ['*.cfl', '*.hdr', '*.mat', '*.npy', '*.npz', '*.h5', '*.hdf5', '*.mrd', '*.ncs',
    '*.dcm', '*.dicom', '*.ima', '*.nii', '*.nii.gz', '*.zarr', '*.dat', '*.7']
  writer extensions: [.ncs, .npy, .cfl, .nii, .nii.gz]
commands:
  normal-cs: {-h: '0', --help: '0', --version: '0'}
  mask: {argument 1: 1 required radial cartesian equispaced random poisson spiral, -h: '0', --help: '0',
    -o: 1 required, --output: 1 required, --force: '0', --json: '0', --shape: 2 required, --ratio: '1',
    --centre: '1', --seed: '1'}
  simulate: {argument 1: 1 required, -h: '0', --help: '0', -o: 1 required, --output: 1 required, --force: '0',
    --json: '0', --recipe: '1', --slice: +, --joint: 1 series volume none, --axis: '1', --task: 1
      sample denoise deblur, --mask: '1', --kind: 1 radial cartesian equispaced random poisson spiral,
    --ratio: '1', --centre: '1', --seed: '1', --vary-mask: '0', --trajectory: '1', --shots: '1', --noise: '1',
    --blur: '1', --axial-blur: '1', --voxel: '3', --psf: '1', --degrade: '0', --photons: '1', --gain: '1',
    --offset: '1', --nonnegative: '0', --no-nonnegative: '0', --variable: '1', --coil-axis: '1', --complex-axis: '1',
    --volume: '0', --no-volume: '0', --dc: 1 centre corner first-row first-column, --origin: 1 centre
      corner first-row first-column, --coil-maps: '1', --calibration: '1', --noise-scan: '1', --matrix: +,
    --angles: +, --spacing: '2', --crop: '0', --no-crop: '0'}
  reconstruct: {argument 1: 1 required, -h: '0', --help: '0', -o: 1 required, --output: 1 required,
    --force: '0', --json: '0', --recipe: '1', --slice: +, --joint: 1 series volume none, --axis: '1',
    --task: 1 sample denoise deblur, --mask: '1', --kind: 1 radial cartesian equispaced random poisson
      spiral, --ratio: '1', --centre: '1', --seed: '1', --vary-mask: '0', --trajectory: '1', --shots: '1',
    --noise: '1', --blur: '1', --axial-blur: '1', --voxel: '3', --psf: '1', --degrade: '0', --photons: '1',
    --gain: '1', --offset: '1', --nonnegative: '0', --no-nonnegative: '0', --variable: '1', --coil-axis: '1',
    --complex-axis: '1', --volume: '0', --no-volume: '0', --dc: 1 centre corner first-row first-column,
    --origin: 1 centre corner first-row first-column, --coil-maps: '1', --calibration: '1', --noise-scan: '1',
    --matrix: +, --angles: +, --spacing: '2', --crop: '0', --no-crop: '0', --save-recipe: '1', --method: 1
      zero-filled tv bregman edge wavelet normal nltv low-rank nl-normal, --preset: 1 natural piecewise-constant,
    --alpha: '1', --iterations: '1', --tolerance: '1', --penalty: '1', --steps: '1', --edge-scale: '1',
    --gamma: '1', --mu: '1', --floor: '1', --wavelet: '1', --search-radius: '1', --patch-radius: '1',
    --neighbours: '1', --bandwidth: '1', --least-bandwidth: '1', --start: 1 tv zero-filled, --threshold: '1',
    --group-patch: '1', --group-size: '1', --group-radius: '1', --rounds: '1', --regulariser: 1 low-rank
      spectral local-rof nonlocal-rof, --normals: '1', --all-slices: '0', --by-channel: '0', --scale: '1',
    --block: +, --scheduler: '1', --reference: '1', --workers: '1'}
  tune: {argument 1: 1 required, -h: '0', --help: '0', -o: '1', --output: '1', --force: '0', --json: '0',
    --recipe: '1', --slice: +, --joint: 1 series volume none, --axis: '1', --task: 1 sample denoise
      deblur, --mask: '1', --kind: 1 radial cartesian equispaced random poisson spiral, --ratio: '1',
    --centre: '1', --seed: '1', --vary-mask: '0', --trajectory: '1', --shots: '1', --noise: '1', --blur: '1',
    --axial-blur: '1', --voxel: '3', --psf: '1', --degrade: '0', --photons: '1', --gain: '1', --offset: '1',
    --nonnegative: '0', --no-nonnegative: '0', --variable: '1', --coil-axis: '1', --complex-axis: '1',
    --volume: '0', --no-volume: '0', --dc: 1 centre corner first-row first-column, --origin: 1 centre
      corner first-row first-column, --coil-maps: '1', --calibration: '1', --noise-scan: '1', --matrix: +,
    --angles: +, --spacing: '2', --crop: '0', --no-crop: '0', --save-recipe: '1', --method: 1 zero-filled
      tv bregman edge wavelet normal nltv low-rank nl-normal, --preset: 1 natural piecewise-constant,
    --alpha: '1', --iterations: '1', --tolerance: '1', --penalty: '1', --steps: '1', --edge-scale: '1',
    --gamma: '1', --mu: '1', --floor: '1', --wavelet: '1', --search-radius: '1', --patch-radius: '1',
    --neighbours: '1', --bandwidth: '1', --least-bandwidth: '1', --start: 1 tv zero-filled, --threshold: '1',
    --group-patch: '1', --group-size: '1', --group-radius: '1', --rounds: '1', --regulariser: 1 low-rank
      spectral local-rof nonlocal-rof, --budget: '1', --held-out: '0', --reference: '1', --workers: '1'}
  compare: {argument 1: 1 required, -h: '0', --help: '0', -o: '1', --output: '1', --force: '0', --json: '0',
    --recipe: '1', --slice: +, --joint: 1 series volume none, --axis: '1', --task: 1 sample denoise
      deblur, --mask: '1', --kind: 1 radial cartesian equispaced random poisson spiral, --ratio: '1',
    --centre: '1', --seed: '1', --vary-mask: '0', --trajectory: '1', --shots: '1', --noise: '1', --blur: '1',
    --axial-blur: '1', --voxel: '3', --psf: '1', --degrade: '0', --photons: '1', --gain: '1', --offset: '1',
    --nonnegative: '0', --no-nonnegative: '0', --variable: '1', --coil-axis: '1', --complex-axis: '1',
    --volume: '0', --no-volume: '0', --dc: 1 centre corner first-row first-column, --origin: 1 centre
      corner first-row first-column, --coil-maps: '1', --calibration: '1', --noise-scan: '1', --matrix: +,
    --angles: +, --spacing: '2', --crop: '0', --no-crop: '0', --methods: + zero-filled tv bregman
      edge wavelet normal nltv low-rank nl-normal, --preset: 1 natural piecewise-constant, --csv: '1',
    --held-out: '0', --reference: '1', --workers: '1'}
  gui: {argument 1: '*', -h: '0', --help: '0', --force: '0', --json: '0', --screenshot: '1'}
