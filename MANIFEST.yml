title: gr-jacd
brief: Secret-key generation from reciprocal fading channels
tags: [physical-layer security, key generation, fading, channel probing]
author: [The gr-jacd developers]
copyright_owner: [The gr-jacd developers]
license: GPL-3.0-or-later
gr_supported_version: [v3.10]
description: |-
  Joint average contiguous duration (JACD) of correlated fading envelopes: theory, a correlated Jakes
  source, quantizer, run detector and rate meter, channel probing, and a key exchange with a bit budget.
