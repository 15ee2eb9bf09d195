// Walks from the design's rest code to the chip's, one count a sample, the short way round.
//
// Drift and process move a real ring's count at rest. Taken as one step, the difference would
// overload the predictor. With MODULUS = 10 and a rest code of 1, the codes 8, 8, 8, 8 come out as
// 0, 9, 8, 8 while slew_i is high. With it low, codes pass unchanged.
//
// Entry ADDRESS: the rest code. Latency: 1 clock.
module modadc_slew #(
    parameter integer MODULUS = 34,  // M
    parameter integer ADDRESS = 0    // of the entry on the load port
) (
    input  wire                       clk_i,
    input  wire                       rst_i,
    input  wire                       load_i,
    input  wire [               15:0] load_address_i,
    input  wire [               63:0] load_data_i,
    input  wire                       valid_i,
    input  wire                       slew_i,
    input  wire [$clog2(MODULUS)-1:0] code_i,
    output reg                        valid_o,
    output reg  [$clog2(MODULUS)-1:0] code_o
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer Last = MODULUS - 1;
  // A gap of exactly half the modulus is walked downward.
  localparam integer MostUp = (MODULUS - 1) / 2;
  localparam integer MostDown = -(MODULUS / 2);

  wire [CodeBits-1:0] rest;
  modadc_setting #(
      .ADDRESS(ADDRESS),
      .BITS   (CodeBits)
  ) u_rest (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (rest)
  );

  // Three subtractions side by side are quicker than one and its comparisons.
  wire [CodeBits+1:0] short_of_up = {2'b0, code_o} + MostUp[CodeBits+1:0] - {2'b0, code_i};
  wire [CodeBits+1:0] past_down = {2'b0, code_i} - MostDown[CodeBits+1:0] - {2'b0, code_o};
  wire upward = code_i < code_o ? past_down[CodeBits+1] : !short_of_up[CodeBits+1];
  wire unused = &{short_of_up, past_down};
  wire [CodeBits-1:0] above = code_o == Last[CodeBits-1:0] ? 0 : code_o + 1'b1;
  wire [CodeBits-1:0] below = code_o == 0 ? Last[CodeBits-1:0] : code_o - 1'b1;

  always @(posedge clk_i) begin
    if (valid_i) code_o <= !slew_i || code_i == code_o ? code_i : upward ? above : below;
    valid_o <= valid_i;
    if (rst_i) {valid_o, code_o} <= {1'b0, rest};
  end
endmodule
