// Whether an argument lies beyond the table of a modadc_linearize with the same parameters.
//
// Entry ADDRESS: the table's first argument. Combinational. Model: `beyond` in fixed/linearize.py.
module modadc_beyond #(
    parameter integer SEGMENTS      = 12,  // 1 or more
    parameter integer SHIFT         = 6,   // a segment is 2^SHIFT wide
    parameter integer ARGUMENT_BITS = 11,  // signed
    parameter integer ADDRESS       = 0    // of the entry on the load port
) (
    input  wire                     clk_i,
    input  wire                     load_i,
    input  wire [             15:0] load_address_i,
    input  wire [             63:0] load_data_i,
    input  wire                     bank_i,
    input  wire [ARGUMENT_BITS-1:0] argument_i,
    output wire                     beyond_o
);
  localparam integer TableBits = $clog2(SEGMENTS + 1) + SHIFT;
  localparam integer Bits = (ARGUMENT_BITS > TableBits ? ARGUMENT_BITS : TableBits) + 2;
  localparam [63:0] Width = (64'd1 * SEGMENTS) << SHIFT;

  wire [Bits-1:0] firsts[0:1];
  genvar bank;
  generate
    for (bank = 0; bank < 2; bank = bank + 1) begin : g_bank
      modadc_setting #(
          .ADDRESS(ADDRESS + 32768 * bank),
          .BITS   (Bits)
      ) u_first (
          .clk_i         (clk_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .value_o       (firsts[bank])
      );
    end
  endgenerate

  // Unsigned, so that a position below the table is above it too.
  wire [Bits-1:0] position =
      {{Bits - ARGUMENT_BITS{argument_i[ARGUMENT_BITS-1]}}, argument_i} - firsts[bank_i];
  assign beyond_o = position >= Width[Bits-1:0];
endmodule
