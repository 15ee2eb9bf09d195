// The step between consecutive phases, modulo M: the code Y.
//
// With M = 10, phases 7, 9, 2, 2 give codes 2, 3, 0. The first phase after a reset gives no code.
// A code is marked illegal when either of its phases is.
//
// Latency: 1 clock. Model: fixed/difference.py.
module modadc_difference #(
    parameter integer MODULUS = 34  // M, from 2 to 65536
) (
    input  wire                       clk_i,
    input  wire                       rst_i,
    input  wire                       valid_i,
    input  wire [$clog2(MODULUS)-1:0] phase_i,    // below MODULUS
    input  wire                       illegal_i,
    output reg                        valid_o,
    output reg  [$clog2(MODULUS)-1:0] code_o,
    output reg                        illegal_o
);
  generate
    if (MODULUS < 2 || MODULUS > 65536) begin : g_bad_modulus
      modadc_error_MODULUS_must_be_from_2_to_65536 u_error ();
    end
  endgenerate

  localparam integer CodeBits = $clog2(MODULUS);

  reg [CodeBits-1:0] previous_q;
  reg previous_illegal_q, primed_q;

  wire [CodeBits-1:0] step = phase_i - previous_q;

  always @(posedge clk_i) begin
    if (valid_i) begin
      code_o             <= phase_i < previous_q ? step + MODULUS[CodeBits-1:0] : step;
      illegal_o          <= illegal_i | previous_illegal_q;
      previous_q         <= phase_i;
      previous_illegal_q <= illegal_i;
      primed_q           <= 1'b1;
    end
    valid_o <= valid_i & primed_q;
    if (rst_i) begin
      primed_q <= 1'b0;
      valid_o  <= 1'b0;
    end
  end
endmodule
