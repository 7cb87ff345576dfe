results:
  local.ncs: {method: normal, snr: 6.639}
  nonlocal.ncs: {method: nl-normal, snr: 19.527}
  spokes.ncs: {method: tv, snr: 21.656}
  deblurred.ncs: {method: normal, snr: 6.42}
  counts.ncs: {method: normal, snr: 4.446}
  series.ncs: {method: normal, snr: 48.002}
  volume.ncs: {method: normal, snr: 14.671}
stack:
  done: [true, true, false, false]
  snr: [26.898, 27.133, 27.298, 27.571]
joined stacks:
  series:
    done:
    - [true, false]
    - [true, false]
    - [true, false]
    snr: 3.734
  volumes:
    done:
    - [true, true]
    - [true, true]
    - [false, false]
    snr: 15.873
  blocks:
    done: [true, true, true, true, true, true, true, true, true, true, true, true, true, true, true,
      true, true, true, true, true, true, true, true, true, true, true, true, true, true, true, true,
      true, false, false, false, false, false, false, false, false, false, false, false, false, false,
      false, false, false]
    snr: 15.613
recipes: {counts.toml: 10.376, spokes.toml: 25.568, painted.toml: 33.126, deblur.toml: 22.741, drawn.toml: 22.729}
