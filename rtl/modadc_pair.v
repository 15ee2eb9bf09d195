// Where the two rings of a pair meet: in the walk at a start, and in the difference of their values.
//
// Drift moves both rings alike. Near half a modulus they could walk opposite ways round, which
// would leave an offset in the signal. So the second follows the first until that has arrived.
//
// Latency of the difference: 1 clock. Model: fixed/slew.py and fixed/chain.py.
module modadc_pair #(
    parameter integer MODULUS    = 34,  // M
    parameter integer VALUE_BITS = 11   // signed
) (
    input  wire                         clk_i,
    input  wire                         rst_i,
    input  wire                         coded_i,
    input  wire                         slew_i,
    input  wire [2*$clog2(MODULUS)-1:0] codes_i,      // the first ring's in the low bits
    output wire [2*$clog2(MODULUS)-1:0] codes_o,
    input  wire                         valid_i,
    input  wire [     2*VALUE_BITS-1:0] values_i,
    output reg                          valid_o,
    output reg  [         VALUE_BITS:0] difference_o
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer Follow = MODULUS / 2 + 1;

  reg [CodeBits:0] following_q;
  assign codes_o = slew_i && following_q != 0 ? {2{codes_i[0+:CodeBits]}} : codes_i;

  always @(posedge clk_i) begin
    if (coded_i && following_q != 0) following_q <= following_q - 1'b1;
    if (valid_i) begin
      difference_o <= $signed(values_i[0+:VALUE_BITS]) - $signed(values_i[VALUE_BITS+:VALUE_BITS]);
    end
    valid_o <= valid_i;
    if (rst_i) {valid_o, following_q} <= {1'b0, Follow[CodeBits:0]};
  end
endmodule
