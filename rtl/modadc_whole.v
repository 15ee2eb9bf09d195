// In place of the unwrapper and the lock detector, for a counter so wide that no count wraps.
//
// The code is then the whole count, and lock cannot be lost. first_o marks the first code after a
// reset, since the filters know nothing of what came before it.
//
// Entry ADDRESS: the count at rest. Latency: none, but 4 clocks to watched_o, as in modadc_lock.
// Model: decode/whole.py.
module modadc_whole #(
    parameter integer MODULUS    = 34,  // M
    parameter integer COUNT_BITS = 8,   // signed; more than a code has
    parameter integer ADDRESS    = 0    // of the entry on the load port
) (
    input  wire                       clk_i,
    input  wire                       rst_i,
    input  wire                       load_i,
    input  wire [               15:0] load_address_i,
    input  wire [               63:0] load_data_i,
    input  wire                       valid_i,
    input  wire [$clog2(MODULUS)-1:0] code_i,
    output wire [     COUNT_BITS-1:0] count_o,         // less the count at rest
    output reg                        first_o,
    output wire                       watched_o
);
  localparam integer CodeBits = $clog2(MODULUS);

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

  reg [3:0] valid_q;
  always @(posedge clk_i) begin
    valid_q <= {valid_q[2:0], valid_i};
    if (valid_i) first_o <= 1'b0;
    if (rst_i) {valid_q, first_o} <= 1;
  end

  wire [CodeBits:0] count = {1'b0, code_i} - {1'b0, rest};
  assign count_o   = {{COUNT_BITS - CodeBits{count[CodeBits]}}, count[CodeBits-1:0]};
  assign watched_o = valid_q[3];
endmodule
