// From a count to what the smoother takes: its image through the lineariser's inverse table.
//
// With DROOP the count first passes modadc_droop, and the value is two samples late.
//
// Entries from ADDRESS: the table's. Model: fixed/value.py.
module modadc_value #(
    parameter integer DROOP      = 0,   // 0 or 1
    parameter integer SEGMENTS   = 12,  // of the table
    parameter integer SHIFT      = 6,   // a segment is 2^SHIFT counts wide
    parameter integer COUNT_BITS = 11,  // signed
    parameter integer VALUE_BITS = 14,  // signed
    parameter integer ADDRESS    = 0    // of the first entry on the load port
) (
    input  wire                  clk_i,
    input  wire                  rst_i,
    input  wire                  load_i,
    input  wire [          15:0] load_address_i,
    input  wire [          63:0] load_data_i,
    input  wire                  valid_i,
    input  wire                  bank_i,          // of the table
    input  wire [COUNT_BITS-1:0] count_i,
    output wire                  valid_o,
    output wire [VALUE_BITS-1:0] value_o
);
  localparam integer Fraction = 7 * DROOP;
  localparam integer ArgumentBits = COUNT_BITS + 8 * DROOP;

  wire valid, bank;
  wire [ArgumentBits-1:0] argument;

  generate
    if (DROOP != 0) begin : g_droop
      reg [1:0] bank_q;
      always @(posedge clk_i) bank_q <= {bank_q[0], bank_i};
      assign bank = bank_q[1];

      modadc_droop #(
          .BITS(COUNT_BITS)
      ) u_droop (
          .clk_i   (clk_i),
          .rst_i   (rst_i),
          .valid_i (valid_i),
          .count_i (count_i),
          .valid_o (valid),
          .middle_o(argument)
      );
    end else begin : g_held
      assign {valid, bank, argument} = {valid_i, bank_i, count_i};
    end
  endgenerate

  // The table's first argument is loaded in whole counts.
  wire first = load_address_i[14:0] == ADDRESS[14:0];

  modadc_linearize #(
      .SEGMENTS     (SEGMENTS),
      .SHIFT        (SHIFT + Fraction),
      .ARGUMENT_BITS(ArgumentBits),
      .RESULT_BITS  (VALUE_BITS),
      .ADDRESS      (ADDRESS)
  ) u_inverse (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (first ? load_data_i << Fraction : load_data_i),
      .valid_i       (valid),
      .bank_i        (bank),
      .argument_i    (argument),
      .valid_o       (valid_o),
      .result_o      (value_o)
  );
endmodule
