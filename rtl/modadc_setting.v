// One loadable number: the entry at ADDRESS on the load port, cut or sign-extended to BITS.
module modadc_setting #(
    parameter integer ADDRESS = 0,  // of the entry
    parameter integer BITS    = 16  // of the number
) (
    input  wire            clk_i,
    input  wire            load_i,
    input  wire [    15:0] load_address_i,
    input  wire [    63:0] load_data_i,
    output reg  [BITS-1:0] value_o
);
  wire [BITS+63:0] extended = {{BITS{load_data_i[63]}}, load_data_i};
  wire unused = &extended;
  wire selected = load_i && load_address_i == ADDRESS[15:0];

  always @(posedge clk_i) if (selected) value_o <= extended[BITS-1:0];
endmodule
