// Sees that a ring is dead or cut off: 256 codes of 0 in a row, or 16 from an illegal word.
//
// A stopped ring gives one word for ever, and so the code 0, which any predictor follows with ease.
//
// failing_o belongs to the code at valid_i. Model: decode/vitals.py.
module modadc_vitals #(
    parameter integer CODE_BITS = 6  // of a code
) (
    input  wire                 clk_i,
    input  wire                 rst_i,
    input  wire                 valid_i,
    input  wire [CODE_BITS-1:0] code_i,
    input  wire                 illegal_i,
    output wire                 failing_o,
    output reg                  failed_o    // the same, held until the next code
);
  // The runs before this code, which saturate.
  reg [7:0] frozen_q;
  reg [3:0] illegal_q;

  wire still = code_i == 0;
  assign failing_o = still && &frozen_q || illegal_i && &illegal_q;

  always @(posedge clk_i) begin
    if (valid_i) begin
      frozen_q  <= !still ? 0 : &frozen_q ? frozen_q : frozen_q + 1'b1;
      illegal_q <= !illegal_i ? 0 : &illegal_q ? illegal_q : illegal_q + 1'b1;
      failed_o  <= failing_o;
    end
    if (rst_i) {frozen_q, illegal_q, failed_o} <= 0;
  end
endmodule
