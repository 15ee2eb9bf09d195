// The live start: it decides which codes are wide, and says when the rows can be trusted.
//
// A wide code has its upper counter bits read, which gives the count with no prediction.
//
// The unrest is a cumulative sum of the costs less an allowance, kept between 0 and a limit. A
// missed prediction or a trip of the lock detector sets it to the limit. That raises the alarm, as
// a reset does. The alarm lasts until the codes are wide and the unrest is back at 0. The first
// alarm is no sign of an overload, so it has half the limit, and ends sooner.
//
// Code n + 2 is wide if the bits were wanted after each of codes n - 3 to n. That gives acquire_o
// time to rise, and the counter a whole sample to wake.
//
// A fault unlocks ROWS rows. It is a narrow code under the alarm, a miss within four codes of a
// narrow one, or a count that has run off one end of the counter onto the other.
//
// watched_i must come before the next code but one, and the inputs beside it belong to its code.
// Entries from ADDRESS: the offset's upper bits, allowance, limit. Model: decode/acquire.py.
module modadc_acquire #(
    parameter integer MODULUS        = 34,   // M
    parameter integer ACQUIRE_BITS   = 8,    // K; 2 or more
    parameter integer COST_BITS      = 11,   // of a cost and of the allowance; unsigned
    parameter integer LIMIT_BITS     = 14,   // of the limit; COST_BITS or more
    parameter integer ROWS           = 109,  // that a fault could have spoilt; 1 or more
    parameter integer OFFSET_ADDRESS = 0,    // of the code offset on the load port
    parameter integer ADDRESS        = 1     // of the first entry on the load port
) (
    input  wire                                    clk_i,
    input  wire                                    rst_i,
    input  wire                                    load_i,
    input  wire [                            15:0] load_address_i,
    input  wire [                            63:0] load_data_i,
    input  wire                                    keep_wide_i,  // want the bits whatever happens
    input  wire                                    valid_i,
    input  wire [             $clog2(MODULUS)-1:0] code_i,
    input  wire [                ACQUIRE_BITS-1:0] upper_i,
    output wire                                    wide_o,       // of the code at valid_i
    output reg                                     known_o,      // the same, a clock later
    output wire [$clog2(MODULUS)+ACQUIRE_BITS-1:0] count_o,      // with known_o; less the offset
    input  wire                                    watched_i,
    input  wire [                   COST_BITS-1:0] cost_i,
    input  wire                                    missed_i,
    input  wire                                    locked_i,
    output wire                                    trusted_o,    // with watched_i
    output reg                                     in_lock_o,    // the latest trusted_o
    output reg                                     acquire_o
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer RowBits = $clog2(ROWS + 1);

  wire [ACQUIRE_BITS-1:0] upper_offset;
  wire [COST_BITS-1:0] allowance;
  wire [LIMIT_BITS-1:0] limit;
  wire [CodeBits-1:0] code;

  modadc_setting #(
      .ADDRESS(ADDRESS),
      .BITS   (ACQUIRE_BITS)
  ) u_upper_offset (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (upper_offset)
  );
  modadc_setting #(
      .ADDRESS(ADDRESS + 1),
      .BITS   (COST_BITS)
  ) u_allowance (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (allowance)
  );
  modadc_setting #(
      .ADDRESS(ADDRESS + 2),
      .BITS   (LIMIT_BITS)
  ) u_limit (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (limit)
  );
  modadc_centre #(
      .MODULUS(MODULUS),
      .ADDRESS(OFFSET_ADDRESS)
  ) u_centre (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .code_i        (code_i),
      .code_o        (code)
  );

  // Two codes can be in flight, so what belongs to a code is kept by the parity of its number.
  reg [1:0] wide_q, wrapped_q;
  reg entering_q, leaving_q;
  assign wide_o = wide_q[entering_q];

  // Read the count. Centring a code below the offset borrows one fold.
  wire [ACQUIRE_BITS-1:0] fold = upper_i - upper_offset - {{ACQUIRE_BITS - 1{1'b0}}, code > code_i};
  reg [ACQUIRE_BITS-1:0] fold_q;
  reg [CodeBits-1:0] code_q;
  wire [3:0] quarters = {fold[ACQUIRE_BITS-1-:2], fold_q[ACQUIRE_BITS-1-:2]};

  modadc_join #(
      .MODULUS  (MODULUS),
      .WIDE_BITS(ACQUIRE_BITS),
      .FOLD_BITS(ACQUIRE_BITS)
  ) u_join (
      .code_i (code_q),
      .fold_i (fold_q),
      .count_o(count_o)
  );

  // Decide.
  reg [LIMIT_BITS-1:0] unrest_q;
  reg [2:0] wanted_q;
  reg [3:0] were_wide_q;
  reg [RowBits-1:0] remaining_q;
  reg alarm_q, first_q;

  wire wide = wide_q[leaving_q];
  wire [LIMIT_BITS+1:0] sum = {2'b0, unrest_q} + {{LIMIT_BITS + 2 - COST_BITS{1'b0}}, cost_i} -
      {{LIMIT_BITS + 2 - COST_BITS{1'b0}}, allowance};
  wire [LIMIT_BITS-1:0] ceiling = first_q ? limit >> 1 : limit;
  wire waiting = alarm_q && !wide;
  wire full = missed_i || !locked_i || waiting || $signed(sum) >= $signed({2'b0, ceiling});
  wire empty = !full && $signed(sum) <= 0;
  wire alarm = full || alarm_q && !empty;
  wire wanted = keep_wide_i || alarm;
  wire fault = alarm && !wide || missed_i && !(&were_wide_q) || wrapped_q[leaving_q];
  assign trusted_o = !fault && remaining_q == 0;

  always @(posedge clk_i) begin
    if (valid_i) begin
      {known_o, fold_q, code_q} <= {wide_o, fold, code};
      wrapped_q[entering_q] <= wide_o && known_o && (quarters == 4'b0110 || quarters == 4'b1001);
      entering_q <= !entering_q;
    end

    if (watched_i) begin
      unrest_q          <= full ? ceiling : empty ? 0 : sum[LIMIT_BITS-1:0];
      wanted_q          <= {wanted_q[1:0], wanted};
      wide_q[leaving_q] <= wanted && &wanted_q;
      were_wide_q       <= {were_wide_q[2:0], wide};
      alarm_q           <= alarm;
      first_q           <= first_q && alarm;
      leaving_q         <= !leaving_q;
      in_lock_o         <= trusted_o;
      // The code after this one may be wide already.
      acquire_o         <= wanted || wanted_q[0];
      if (fault) remaining_q <= ROWS[RowBits-1:0] - 1'b1;
      else if (remaining_q != 0) remaining_q <= remaining_q - 1'b1;
    end

    if (rst_i) begin
      wide_q <= 0;  // on its own, as Yosys needs for a register that is written by index
      {entering_q, leaving_q, known_o, wanted_q, were_wide_q, in_lock_o} <= 0;
      {unrest_q, remaining_q} <= 0;
      {alarm_q, first_q, acquire_o} <= 3'b111;
    end
  end
endmodule
