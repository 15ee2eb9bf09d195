// The code of the count less its offset, so that a converter at rest gives counts near zero.
//
// Entry ADDRESS: the offset, modulo MODULUS. Combinational. Model: `centre` in fixed/unwrap.py.
module modadc_centre #(
    parameter integer MODULUS = 34,  // M
    parameter integer ADDRESS = 0    // of the entry on the load port
) (
    input  wire                       clk_i,
    input  wire                       load_i,
    input  wire [               15:0] load_address_i,
    input  wire [               63:0] load_data_i,
    input  wire [$clog2(MODULUS)-1:0] code_i,
    output wire [$clog2(MODULUS)-1:0] code_o
);
  localparam integer CodeBits = $clog2(MODULUS);

  wire [CodeBits-1:0] offset;
  modadc_setting #(
      .ADDRESS(ADDRESS),
      .BITS   (CodeBits)
  ) u_offset (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (offset)
  );

  wire [CodeBits-1:0] step = code_i - offset;
  assign code_o = code_i < offset ? step + MODULUS[CodeBits-1:0] : step;
endmodule
