// Passes the newest count of each path, one a clock, through one inverse table.
//
// Each word of words_o is a count above its value. counts_i must stay as it is from valid_i until
// words_o has been used. After a reset the values are zero, which is rest.
//
// Latency: PATHS + 5 clocks.
module modadc_values #(
    parameter integer PATHS      = 4,   // from 1 to 8
    parameter integer COUNT_BITS = 11,  // signed
    parameter integer VALUE_BITS = 14,  // signed
    parameter integer SEGMENTS   = 12,  // of the table
    parameter integer SHIFT      = 6,   // a segment is 2^SHIFT counts wide
    parameter integer ADDRESS    = 0    // of the table's first entry on the load port
) (
    input  wire                                     clk_i,
    input  wire                                     rst_i,
    input  wire                                     load_i,
    input  wire [                             15:0] load_address_i,
    input  wire [                             63:0] load_data_i,
    input  wire                                     valid_i,
    input  wire [             PATHS*COUNT_BITS-1:0] counts_i,
    output wire                                     valid_o,
    output wire [PATHS*(COUNT_BITS+VALUE_BITS)-1:0] words_o
);
  localparam integer WordBits = COUNT_BITS + VALUE_BITS;
  localparam integer PathBits = PATHS > 1 ? $clog2(PATHS) : 1;
  localparam integer LastPath = PATHS - 1;

  reg [PathBits-1:0] path_q;
  reg arrived_q;
  wire sending = valid_i || path_q != 0;
  wire arriving;
  wire [COUNT_BITS-1:0] counts[0:PATHS-1];
  wire [VALUE_BITS-1:0] values[0:PATHS];

  modadc_linearize #(
      .SEGMENTS     (SEGMENTS),
      .SHIFT        (SHIFT),
      .ARGUMENT_BITS(COUNT_BITS),
      .RESULT_BITS  (VALUE_BITS),
      .ADDRESS      (ADDRESS)
  ) u_inverse (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (sending),
      .argument_i    (counts[path_q]),
      .valid_o       (arriving),
      .result_o      (values[PATHS])
  );

  genvar path;
  generate
    for (path = 0; path < PATHS; path = path + 1) begin : g_path
      reg [VALUE_BITS-1:0] value_q;
      always @(posedge clk_i) begin
        if (rst_i) value_q <= 0;
        else if (arriving) value_q <= values[path+1];
      end
      assign values[path] = value_q;
      assign counts[path] = counts_i[path*COUNT_BITS+:COUNT_BITS];
      assign words_o[path*WordBits+:WordBits] = {counts[path], value_q};
    end
  endgenerate

  always @(posedge clk_i) begin
    path_q    <= sending && path_q != LastPath[PathBits-1:0] ? path_q + 1'b1 : 0;
    arrived_q <= arriving;
    if (rst_i) {path_q, arrived_q} <= 0;
  end

  assign valid_o = arrived_q && !arriving;
endmodule
