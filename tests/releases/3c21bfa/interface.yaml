calls:
  Acquisition: (*, task=..., kind=..., ratio=..., centre=..., mask=..., noise=..., seed=..., blur=...,
    psf=..., degrade=...)
  Cache: ()
  Measurement: (kspace, mask=..., *, coil_axis=..., coil_maps=..., real=..., noise_std=..., scale=...,
    image_shape=..., spacing=..., psf=..., notes=...)
  Recipe: (*, method=..., params=..., acquisition=..., input=..., slice=..., scale=..., by_channel=...)
  Result: (*, image, normals=..., raw_normals=..., edge_weights=..., divergence=..., graph=..., method,
    params, history=..., converged=..., progress=..., measurement, notes=...)
  compare: (measurement, methods=..., *, reference=..., preset=..., workers=...)
  degrade: (image, *, blur=..., psf=..., noise=..., seed=...)
  export_image: (path, image)
  iterate: (measurement, method=..., *, preset=..., cache=..., **params)
  load: (path, *, variable=..., coil_axis=..., complex_axis=..., dc=..., origin=..., mask=..., coil_maps=...,
    spacing=..., crop=...)
  load_image: (path, *, variable=...)
  load_mask: (path, *, variable=..., dc=...)
  load_recipe: (path)
  load_result: (path)
  make_mask: (kind, shape, ratio=..., *, seed=..., centre=...)
  observe: (image, *, blur=..., psf=..., noise_std=...)
  reconstruct: (measurement, method=..., *, preset=..., cache=..., **params)
  reconstruct_stack: (source, method=..., *, mask=..., acquisition=..., by_channel=..., scale=...,
    output=..., workers=..., scheduler=..., preset=..., **params)
  save: (path, result, *, reference=...)
  save_recipe: (path, recipe)
  simulate: (image, mask, *, noise=..., seed=...)
  snr: (reference, image)
  sweep: (measurement, method, axes, *, reference=..., preset=..., workers=..., scheduler=..., **params)
  tune: (measurement, method=..., *, reference=..., preset=..., budget=..., seed=..., workers=...,
    **fixed)
  unpack: (text)
  Acquisition.blur_options: (self)
  Acquisition.for_slice: (self, index, stack_shape)
  Acquisition.mask_for: (self, shape)
  Acquisition.measure: (self, source)
  Cache.get: (self, stage, key)
  Cache.put: (self, stage, key, value)
  Measurement.intensity_scale: (self)
  Measurement.require_single_slice: (self)
  Measurement.slice: (self, index)
  Measurement.undersample: (self, mask)
  Measurement.zero_filled: (self)
  Result.neighbours: (self, row, column)
  Sweep.rows: (self)
names:
  attributes of Acquisition: [blur, blur_options, centre, degrade, for_slice, kind, mask, mask_for,
    measure, noise, psf, ratio, seed, task]
  attributes of Cache: [get, put]
  attributes of Measurement: [coil_axis, coil_maps, description, image_shape, intensity_scale, is_full,
    kspace, mask, noise_std, notes, psf, ratio, real, require_single_slice, scale, sensitivities,
    shape, slice, spacing, stack_shape, undersample, zero_filled]
  attributes of Recipe: [acquisition, by_channel, input, method, params, scale, slice]
  attributes of Result: [converged, divergence, edge_weights, graph, history, image, measurement,
    method, neighbours, normals, notes, params, progress, raw_normals]
  attributes of Sweep: [axes, best, images, rows, scores, trials]
  attributes of Trial: [image, method, params, score, scores, seconds]
  attributes of StackResult: [done, edge_weights, failures, image, normals, scale]
  mask kinds: [radial, cartesian, equispaced, random, poisson, spiral]
  presets: [natural, piecewise-constant]
  tasks: [sample, denoise, deblur]
  parameters of zero-filled: []
  parameters of tv: [alpha, iterations, tolerance, penalty]
  parameters of bregman: [alpha, steps, iterations, tolerance, penalty]
  parameters of edge: [alpha, edge_scale, steps, iterations, tolerance, penalty]
  parameters of normal: [alpha, gamma, mu, floor, edge_scale, steps, iterations, tolerance, penalty]
  parameters of nltv: [alpha, search_radius, patch_radius, neighbours, bandwidth, least_bandwidth,
    start, steps, iterations, tolerance, penalty]
  choices of nltv's start: [tv, zero-filled]
  parameters of nl-normal: [alpha, gamma, mu, floor, regulariser, search_radius, patch_radius, neighbours,
    bandwidth, least_bandwidth, edge_scale, start, steps, iterations, tolerance, penalty]
  choices of nl-normal's regulariser: [spectral, local-rof, nonlocal-rof]
  choices of nl-normal's start: [tv, zero-filled]
  plugin name: [napari-normal-cs]
  plugin commands: [napari-normal-cs.mask, napari-normal-cs.local, napari-normal-cs.nonlocal, napari-normal-cs.tuning,
    napari-normal-cs.scan, napari-normal-cs.read, napari-normal-cs.write_result, napari-normal-cs.write_image,
    napari-normal-cs.sample_phantom, napari-normal-cs.sample_mri, napari-normal-cs.sample_photograph,
    napari-normal-cs.sample_texture]
  widgets: [Sampling mask, Local reconstruction, Nonlocal reconstruction, Parameter tuning, Open scan]
  samples: [phantom, mri, photograph, texture]
  reader patterns: ['*.cfl', '*.hdr', '*.mat', '*.npy', '*.npz', '*.h5', '*.hdf5', '*.mrd', '*.ncs']
  writer extensions: [.ncs, .npy, .cfl]
commands:
  normal-cs: {-h: '0', --help: '0', --version: '0'}
  mask: {argument 1: 1 required radial cartesian equispaced random poisson spiral, -h: '0', --help: '0',
    -o: 1 required, --output: 1 required, --force: '0', --json: '0', --shape: 2 required, --ratio: '1',
    --centre: '1', --seed: '1'}
  simulate: {argument 1: 1 required, -h: '0', --help: '0', -o: 1 required, --output: 1 required, --force: '0',
    --json: '0', --recipe: '1', --slice: +, --task: 1 sample denoise deblur, --mask: '1', --kind: 1
      radial cartesian equispaced random poisson spiral, --ratio: '1', --centre: '1', --seed: '1',
    --noise: '1', --blur: '1', --psf: '1', --degrade: '0', --variable: '1', --coil-axis: '1', --complex-axis: '1',
    --dc: 1 centre corner, --origin: 1 centre corner, --coil-maps: '1', --spacing: '2', --crop: '0',
    --no-crop: '0'}
  reconstruct: {argument 1: 1 required, -h: '0', --help: '0', -o: 1 required, --output: 1 required,
    --force: '0', --json: '0', --recipe: '1', --slice: +, --task: 1 sample denoise deblur, --mask: '1',
    --kind: 1 radial cartesian equispaced random poisson spiral, --ratio: '1', --centre: '1', --seed: '1',
    --noise: '1', --blur: '1', --psf: '1', --degrade: '0', --variable: '1', --coil-axis: '1', --complex-axis: '1',
    --dc: 1 centre corner, --origin: 1 centre corner, --coil-maps: '1', --spacing: '2', --crop: '0',
    --no-crop: '0', --save-recipe: '1', --method: 1 zero-filled tv bregman edge normal nltv nl-normal,
    --preset: 1 natural piecewise-constant, --alpha: '1', --iterations: '1', --tolerance: '1', --penalty: '1',
    --steps: '1', --edge-scale: '1', --gamma: '1', --mu: '1', --floor: '1', --search-radius: '1',
    --patch-radius: '1', --neighbours: '1', --bandwidth: '1', --least-bandwidth: '1', --start: 1 tv
      zero-filled, --regulariser: 1 spectral local-rof nonlocal-rof, --all-slices: '0', --by-channel: '0',
    --scale: '1', --scheduler: '1', --reference: '1', --workers: '1'}
  tune: {argument 1: 1 required, -h: '0', --help: '0', -o: '1', --output: '1', --force: '0', --json: '0',
    --recipe: '1', --slice: +, --task: 1 sample denoise deblur, --mask: '1', --kind: 1 radial cartesian
      equispaced random poisson spiral, --ratio: '1', --centre: '1', --seed: '1', --noise: '1', --blur: '1',
    --psf: '1', --degrade: '0', --variable: '1', --coil-axis: '1', --complex-axis: '1', --dc: 1 centre
      corner, --origin: 1 centre corner, --coil-maps: '1', --spacing: '2', --crop: '0', --no-crop: '0',
    --save-recipe: '1', --method: 1 zero-filled tv bregman edge normal nltv nl-normal, --preset: 1
      natural piecewise-constant, --alpha: '1', --iterations: '1', --tolerance: '1', --penalty: '1',
    --steps: '1', --edge-scale: '1', --gamma: '1', --mu: '1', --floor: '1', --search-radius: '1',
    --patch-radius: '1', --neighbours: '1', --bandwidth: '1', --least-bandwidth: '1', --start: 1 tv
      zero-filled, --regulariser: 1 spectral local-rof nonlocal-rof, --budget: '1', --held-out: '0',
    --reference: '1', --workers: '1'}
  compare: {argument 1: 1 required, -h: '0', --help: '0', -o: '1', --output: '1', --force: '0', --json: '0',
    --recipe: '1', --slice: +, --task: 1 sample denoise deblur, --mask: '1', --kind: 1 radial cartesian
      equispaced random poisson spiral, --ratio: '1', --centre: '1', --seed: '1', --noise: '1', --blur: '1',
    --psf: '1', --degrade: '0', --variable: '1', --coil-axis: '1', --complex-axis: '1', --dc: 1 centre
      corner, --origin: 1 centre corner, --coil-maps: '1', --spacing: '2', --crop: '0', --no-crop: '0',
    --methods: + zero-filled tv bregman edge normal nltv nl-normal, --preset: 1 natural piecewise-constant,
    --csv: '1', --held-out: '0', --reference: '1', --workers: '1'}
  gui: {argument 1: '*', -h: '0', --help: '0', --force: '0', --json: '0', --screenshot: '1'}
