"""The paper's experiment as a flowgraph: source, two quantizers, run detector and meter."""

from gnuradio import blocks, gr

import jacd
from jacd.blocks._support.base import BUFFER


class Simulation(gr.top_block):
    """`samples` of the design's link."""

    def __init__(self, design, samples, seed):
        super().__init__("the paper's experiment")
        link = design.link
        model = {"snr_db": link.snr_db, "k_factor": link.k_factor}
        self.source = jacd.jakes_source(link.sample_rate, link.doppler, link.rho, seed, **model)
        self.ends = [jacd.quantizer(design=design, mean_power=1 + noise) for noise in link.noise]
        self.detector = jacd.run_detector(design=design, input_type="labels")
        self.meter = jacd.kgr_meter(design=design, samp_rate=link.sample_rate, window=samples)
        for port, end in enumerate(self.ends):
            head = blocks.head(gr.sizeof_short, samples)  # on the labels, a quarter the size
            head.set_min_output_buffer(0, BUFFER)
            self.connect((self.source, port), end, head)
            for reader in (self.meter, self.detector):
                self.connect(head, (reader, port))
        self.connect(self.detector, (self.meter, 2))
        self._samples = samples

    def measure(self):
        """Run to the end, and return the meter's totals."""
        self.run()
        totals = self.meter.totals()
        assert totals["cumulative"]["samples"] == self._samples, "a part must not pass for the whole"
        return totals
