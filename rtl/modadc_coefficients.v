// The staging memory for coefficients and tables, and the loader that copies it to the datapath.
//
// The host fills the memory at leisure while the decoder runs on its own copy. commit_i then stops
// the decoder (ready_o falls), copies every entry through the load port, and lets it start again,
// so no output ever mixes old and new values. It may come only while complete_o is high: every
// byte has been written since the reset, and every entry fits its register.
//
// tables_i copies only the lineariser's tables, into the bank that is idle, while the decoder runs
// on. Then bank_o changes over. Bit 15 of a load address is its bank, and a commit uses bank 0.
//
// A reset loads FILE into both the memory and the datapath. With no FILE it blanks the memory, and
// the decoder waits for a commit. So it does where $readmemh had no effect: what a memory holds
// then is unknown, random or all zeros, and none of those passes for a file.
//
// An entry is a 64-bit signed number in two 32-bit words, low word first. Only BITS of it are kept,
// and it reads back sign-extended. With 32 the high word need not be written, but if it is, it
// must be the low word's sign.
module modadc_coefficients #(
    parameter integer ENTRIES = 64,  // from 2 to 16000
    parameter integer BITS    = 32,  // kept of each entry: 32 or 64
    parameter integer TABLES  = 0,   // entries of the tables; may be 0
    parameter integer FIRST   = 0,   // the index of the first of them
    parameter integer DRAIN   = 0,   // clocks for which a code may still read the bank that it took
    parameter         FILE    = ""   // the entries after a reset, for $readmemh, if any
) (
    input  wire        clk_i,
    input  wire        rst_i,
    input  wire [14:0] address_i,       // of a 32-bit word; steady from two clocks before a write
    input  wire [ 3:0] write_i,         // one bit for each byte; at most every fifth clock
    input  wire [31:0] write_data_i,
    output wire [31:0] read_data_o,     // two clocks after address_i, unless busy_o
    output wire        complete_o,      // from the fifth clock after a write
    input  wire        commit_i,
    input  wire        tables_i,        // only while complete_o and ready_o
    output wire        bank_o,
    output reg         busy_o,
    output reg         ready_o,
    output reg         load_o,
    output reg  [15:0] load_address_o,
    output reg  [63:0] load_data_o,
    input  wire        fits_i           // what was on the load port a clock ago, even without load_o
);
  generate
    if (ENTRIES < 2 || ENTRIES > 16000) begin : g_bad_entries
      modadc_error_coefficients_and_tables_must_fit_16000_entries u_error ();
    end
    if (BITS != 32 && BITS != 64) begin : g_bad_bits
      modadc_error_ENTRY_BITS_must_be_32_or_64 u_error ();
    end
  endgenerate

  // After the last entry the datapath needs time to derive its own tables.
  localparam integer SettleClocks = 32;
  localparam integer Last = ENTRIES + SettleClocks;
  localparam integer Drained = TABLES != 0 ? Last + DRAIN : Last;
  localparam integer TablesEnd = FIRST + TABLES;
  localparam integer AddressBits = $clog2(ENTRIES);
  localparam integer CountBits = $clog2(Drained + 1);
  localparam integer Lanes = BITS / 8;
  localparam [0:0] HasFile = FILE != "";

  // While busy, it sweeps the entries: to load the file, to blank the memory, or else to copy.
  reg filing_q, blanking_q, swapping_q, fetching_q, bank_q;
  wire swapping = TABLES != 0 && swapping_q;
  assign bank_o = TABLES != 0 && bank_q;
  reg [CountBits-1:0] count_q;
  reg [AddressBits-1:0] index_q, fetched_q;
  reg high_word_q, sweeping_q;
  wire clearing = fetching_q && (filing_q || blanking_q);
  wire storing = clearing || write_i != 0;

  wire [BITS-1:0] filed;
  generate
    if (HasFile) begin : g_file
      reg [BITS-1:0] file[0:ENTRIES-1];
      reg [BITS-1:0] filed_q;
      initial $readmemh(FILE, file);
      always @(posedge clk_i) filed_q <= file[index_q];
      assign filed = filed_q;
    end else begin : g_no_file
      assign filed = 0;
    end
  endgenerate

  // Each byte has a bit that says it was written. What is read in the clock of a write is not used.
  (* no_rw_check *)
  reg [Lanes+BITS-1:0] memory[0:ENTRIES-1];
  reg [BITS-1:0] entry_q;
  reg [Lanes-1:0] written_q;

  wire [7:0] lanes = high_word_q ? {write_i, 4'b0} : {4'b0, write_i};
  wire [BITS-1:0] kept = filing_q ? filed : entry_q;
  wire [63:0] entry = {{65 - BITS{kept[BITS-1]}}, kept[BITS-2:0]};
  assign read_data_o = high_word_q ? entry[63:32] : entry[31:0];
  wire unused = &{address_i, lanes};

  wire [BITS-1:0] merged;
  wire [Lanes+BITS-1:0] cleared = filing_q ? {{Lanes{1'b1}}, filed} : 0;
  wire extended;  // the bytes that are not kept are the sign
  genvar lane;
  generate
    for (lane = 0; lane < Lanes; lane = lane + 1) begin : g_lane
      assign merged[8*lane+:8] = lanes[lane] ? write_data_i[8*(lane%4)+:8] : entry_q[8*lane+:8];
    end

    if (BITS == 32) begin : g_high
      // Of each high byte it keeps which signs it suits. One that suits the low word as it stands
      // goes on following it, so the two may come in either order, or the low one alone.
      (* no_rw_check *)
      reg [7:0] suits[0:ENTRIES-1];
      reg [3:0] positive_q, negative_q;
      wire [3:0] positive, negative;
      for (lane = 0; lane < 4; lane = lane + 1) begin : g_lane
        wire [7:0] given = write_data_i[8*lane+:8];
        wire follows = given == {8{entry_q[31]}};
        assign positive[lane] = lanes[4+lane] ? follows || given == 8'h00 : positive_q[lane];
        assign negative[lane] = lanes[4+lane] ? follows || given == 8'hff : negative_q[lane];
      end
      always @(posedge clk_i) begin
        if (storing) suits[fetched_q] <= clearing ? 8'hff : {negative, positive};
        {negative_q, positive_q} <= suits[index_q];
      end
      assign extended = entry_q[31] ? &negative_q : &positive_q;
    end else begin : g_whole
      assign extended = 1'b1;
    end
  endgenerate

  // It counts the good entries. A write takes its entry out of the count, and then judges it anew.
  reg [CountBits-1:0] good_q;
  reg [3:0] wrote_q;
  reg [1:0] whole_q;
  reg judging_q, nonzero_q;
  wire good = whole_q[1] && fits_i;
  assign complete_o = good_q == ENTRIES[CountBits-1:0];

  always @(posedge clk_i) begin
    if (storing) memory[fetched_q] <= clearing ? cleared : {written_q | lanes[Lanes-1:0], merged};
    {written_q, entry_q} <= memory[index_q];
    index_q <= busy_o ? count_q[AddressBits-1:0] : address_i[AddressBits:1];
    {high_word_q, fetched_q, fetching_q} <= {address_i[0], index_q, sweeping_q};
    sweeping_q <= busy_o && count_q < (swapping ? TablesEnd[CountBits-1:0] : ENTRIES[CountBits-1:0]);

    load_o <= fetching_q && !blanking_q;
    load_address_o <= {swapping && !bank_q, {15 - AddressBits{1'b0}}, fetched_q};
    load_data_o <= entry;

    // An `if` takes what is unknown for false, so a file of X has no good entry.
    whole_q <= {whole_q[0], filing_q || &written_q && extended};
    wrote_q <= {wrote_q[2:0], write_i != 0};
    judging_q <= load_o && filing_q;
    if (wrote_q[1] && good) good_q <= good_q - 1'b1;
    if ((wrote_q[3] || judging_q) && good) good_q <= good_q + 1'b1;
    if (load_o && load_data_o[BITS-1:0] != 0) nonzero_q <= 1'b1;

    if (busy_o) count_q <= count_q + 1'b1;
    if (swapping) begin
      if (count_q == Last[CountBits-1:0]) bank_q <= !bank_q;
      if (count_q == Drained[CountBits-1:0]) {busy_o, swapping_q, count_q} <= 0;
    end else if (busy_o && count_q == Last[CountBits-1:0]) begin
      {filing_q, blanking_q, count_q} <= 0;
      if (filing_q && !(complete_o && nonzero_q)) {blanking_q, good_q} <= {1'b1, {CountBits{1'b0}}};
      else {busy_o, ready_o} <= {1'b0, !blanking_q};
    end
    if (commit_i) {busy_o, ready_o, bank_q} <= 3'b100;
    else if (tables_i) {busy_o, swapping_q, count_q} <= {2'b11, FIRST[CountBits-1:0]};

    if (rst_i) begin
      {busy_o, ready_o, filing_q, blanking_q} <= {2'b10, HasFile, !HasFile};
      {count_q, good_q, nonzero_q, sweeping_q, fetching_q, load_o, judging_q, wrote_q} <= 0;
      {swapping_q, bank_q} <= 0;
    end
  end
endmodule
