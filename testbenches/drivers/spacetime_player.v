// Runs modadc_spacetime for `decode --engine rtl`; spacetime/rtl.py is the other end.
//
// Each line of the file +requests is a command and two operands, in hex, and takes one clock:
//   0 - -  reset      1 address data  load      2 code count  a sample      3 code count  a known one
// Each answers with a line of count_o, overflow_o and locked_o in the file +replies.
module spacetime_player #(
    parameter integer CHANNELS = 2, MODULUS = 64, TAPS = 4, COUNT_BITS = 12, FRACTION_BITS = 14,
    parameter integer COEFFICIENT_BITS = 12, MATRIX_BITS = 4
);
  reg clk = 0;
  reg [1:0] command, next_command;
  reg [255:0] first, second, next_first, next_second;
  wire [CHANNELS*COUNT_BITS-1:0] count;
  wire overflow, locked;

  modadc_spacetime #(
      .CHANNELS(CHANNELS), .MODULUS(MODULUS), .TAPS(TAPS), .COUNT_BITS(COUNT_BITS),
      .FRACTION_BITS(FRACTION_BITS), .COEFFICIENT_BITS(COEFFICIENT_BITS), .MATRIX_BITS(MATRIX_BITS)
  ) u_spacetime (
      .clk_i(clk), .rst_i(!command[1]), .load_i(command == 1), .load_address_i(first[15:0]),
      .load_data_i(second[63:0]), .valid_i(command[1]), .known_i(command[0]),
      .code_i(first[CHANNELS*$clog2(MODULUS)-1:0]), .count_i(second[CHANNELS*COUNT_BITS-1:0]),
      .valid_o(), .count_o(count), .overflow_o(overflow), .locked_o(locked)
  );

  integer requests, replies;
  reg [255:0] path;
  initial begin
    if ($value$plusargs("requests=%s", path)) requests = $fopen(path, "r");
    if ($value$plusargs("replies=%s", path)) replies = $fopen(path, "w");
    // Copied, because Verilator does not wake logic on what $fscanf writes.
    while ($fscanf(requests, "%h %h %h", next_command, next_first, next_second) == 3) begin
      {command, first, second} = {next_command, next_first, next_second};
      #1 clk = 1;
      #1 clk = 0;
      $fdisplay(replies, "%h %h %h", count, overflow, locked);
      $fflush(replies);
    end
    $finish;
  end
endmodule
