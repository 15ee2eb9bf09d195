// A linearly interpolated table, such as count to value: modadc_table between two registers.
//
// It takes an argument every clock, with the bank to read. Latency: 5 clocks.
// Model: fixed/linearize.py.
module modadc_linearize #(
    parameter integer SEGMENTS      = 12,  // 1 or more
    parameter integer SHIFT         = 6,   // a segment is 2^SHIFT wide; 1 or more
    parameter integer ARGUMENT_BITS = 11,  // of the input, and of `first`
    parameter integer RESULT_BITS   = 14,  // of a point
    parameter integer ADDRESS       = 0    // of the first entry on the load port
) (
    input  wire                     clk_i,
    input  wire                     rst_i,
    input  wire                     load_i,
    input  wire [             15:0] load_address_i,
    input  wire [             63:0] load_data_i,
    input  wire                     valid_i,
    input  wire                     bank_i,
    input  wire [ARGUMENT_BITS-1:0] argument_i,
    output reg                      valid_o,
    output reg  [  RESULT_BITS-1:0] result_o
);
  reg valid_q, bank_q;
  reg [ARGUMENT_BITS-1:0] argument_q;
  wire found;
  wire [RESULT_BITS-1:0] result;

  modadc_table #(
      .SEGMENTS     (SEGMENTS),
      .SHIFT        (SHIFT),
      .ARGUMENT_BITS(ARGUMENT_BITS),
      .RESULT_BITS  (RESULT_BITS),
      .ADDRESS      (ADDRESS)
  ) u_table (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (valid_q),
      .bank_i        (bank_q),
      .argument_i    (argument_q),
      .valid_o       (found),
      .result_o      (result)
  );

  always @(posedge clk_i) begin
    if (valid_i) {bank_q, argument_q} <= {bank_i, argument_i};
    if (found) result_o <= result;
    {valid_q, valid_o} <= {valid_i, found};
    if (rst_i) {valid_q, valid_o} <= 0;
  end
endmodule
