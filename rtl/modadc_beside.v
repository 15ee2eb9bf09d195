// What travels beside the values, from a code to its row.
//
//   valid_i     a code comes, with its news and its marks
//   held_i      the count that it pushes out of the hold comes, and the news goes out
//   watched_i   two clocks later, aligned_o is the count of the row, and the row's verdict comes
//   smoothed_i  the row's signal is ready, and its count, verdict and marks go out
//
// The first LATENCY signals after a reset belong to no code, and give no valid_o.
module modadc_beside #(
    parameter integer COMPACT    = 0,   // 0 or 1
    parameter integer FAST       = 1,   // 1 if a code may come every clock
    parameter integer LATENCY    = 86,  // codes from a row's own to the one that completes it
    parameter integer REACH      = 22,  // of those, the ones after the hold
    parameter integer COUNT_BITS = 11   // of all the rings' counts together
) (
    input  wire                  clk_i,
    input  wire                  rst_i,
    input  wire                  valid_i,
    input  wire [           1:0] news_i,
    input  wire [           3:0] marks_i,
    input  wire                  held_i,
    input  wire [COUNT_BITS-1:0] count_i,
    output wire [           1:0] news_o,
    input  wire                  watched_i,
    output wire [COUNT_BITS-1:0] aligned_o,
    input  wire [           1:0] verdict_i,
    input  wire                  smoothed_i,
    output wire                  valid_o,
    output wire [COUNT_BITS-1:0] count_o,
    output wire [           1:0] verdict_o,
    output wire [           3:0] marks_o
);
  localparam integer FillBits = $clog2(LATENCY + 2);

  wire [9:0] unused;

  modadc_fifo #(
      .BITS (2),
      .DEPTH(FAST != 0 ? 16 : 4)
  ) u_unwrapping (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (valid_i),
      .data_i   (news_i),
      .dropped_o(unused[7]),
      .valid_o  (unused[8]),
      .ready_i  (held_i),
      .data_o   (news_o),
      .gap_o    (unused[9])
  );

  modadc_delay #(
      .SAMPLES(REACH),
      .BITS   (COUNT_BITS)
  ) u_align (
      .clk_i  (clk_i),
      .rst_i  (rst_i),
      .valid_i(held_i),
      .data_i (count_i),
      .valid_o(unused[0]),
      .data_o (aligned_o)
  );

  // Only the longest smoother's adders can make a verdict wait over 16 clocks.
  modadc_fifo #(
      .BITS (COUNT_BITS + 2),
      .DEPTH(COMPACT != 0 ? 2 : REACH < 242 ? 16 : 32)
  ) u_waiting (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (watched_i),
      .data_i   ({verdict_i, aligned_o}),
      .dropped_o(unused[1]),
      .valid_o  (unused[2]),
      .ready_i  (smoothed_i),
      .data_o   ({verdict_o, count_o}),
      .gap_o    (unused[3])
  );

  // Marks wait for their rows: through the delay lines, and up to 32 clocks of pipeline.
  modadc_fifo #(
      .BITS (4),
      .DEPTH(1 << $clog2(LATENCY + 32))
  ) u_marks (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (valid_i),
      .data_i   (marks_i),
      .dropped_o(unused[4]),
      .valid_o  (unused[5]),
      .ready_i  (valid_o),
      .data_o   (marks_o),
      .gap_o    (unused[6])
  );

  reg [FillBits-1:0] filling_q;
  reg filled_q;

  always @(posedge clk_i) begin
    if (smoothed_i && !filled_q) begin
      filling_q <= filling_q - 1'b1;
      filled_q  <= filling_q == 1;
    end

    if (rst_i) begin
      filling_q <= LATENCY[FillBits-1:0];
      filled_q  <= LATENCY == 0;
    end
  end

  assign valid_o = smoothed_i && filled_q;
endmodule
