results:
  local.ncs: {method: normal, snr: 6.639}
  nonlocal.ncs: {method: nl-normal, snr: 19.409}
stack:
  done: [true, true, false, false]
  snr: [26.898, 27.133, 27.298, 27.571]
recipes: {painted.toml: 33.616, deblur.toml: 22.741, drawn.toml: 22.729}
