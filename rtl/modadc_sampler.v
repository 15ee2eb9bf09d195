// Samples the ring's stages, which are asynchronous, and lets metastability settle.
//
// The first register captures at every clock edge, with nothing in front of it; the strobe only
// marks which capture is a sample. So the sampling instant is the edge at which sample_i is high.
// Stages settle one by one, which is safe: a ring changes one bit at a time, like a Gray code.
//
// Latency: SYNC_DEPTH clocks.
module modadc_sampler #(
    parameter integer STAGES     = 17,  // N, and the wires of a counter
    parameter integer SYNC_DEPTH = 2    // registers in series, the sampling one included; 2 or more
) (
    input  wire              clk_i,
    input  wire              rst_i,
    input  wire              sample_i,
    input  wire [STAGES-1:0] ring_i,    // bit 0 is stage 1
    output wire              valid_o,
    output wire [STAGES-1:0] word_o
);
  generate
    if (SYNC_DEPTH < 2) begin : g_bad_depth
      modadc_error_SYNC_DEPTH_must_be_2_or_more u_error ();
    end
  endgenerate

  (* ASYNC_REG = "TRUE", keep *)
  reg [SYNC_DEPTH*STAGES-1:0] words_q;
  reg [       SYNC_DEPTH-1:0] valid_q;

  always @(posedge clk_i) begin
    words_q <= {words_q[(SYNC_DEPTH-1)*STAGES-1:0], ring_i};
    valid_q <= {valid_q[SYNC_DEPTH-2:0], sample_i};
    if (rst_i) valid_q <= 0;
  end

  assign valid_o = valid_q[SYNC_DEPTH-1];
  assign word_o  = words_q[(SYNC_DEPTH-1)*STAGES+:STAGES];
endmodule
