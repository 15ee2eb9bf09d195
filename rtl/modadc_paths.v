// The unwrapper that keeps several paths and decides late, with or without a lineariser.
//
// For each code, the paths pass one a clock through values, predict, extend and rank. Then the best
// candidate's count of DELAY samples ago goes out, and the candidates that disagree with it, or are
// too far behind, die. With one path and no delay it gives the bits of modadc_unwrap, more slowly.
// rival_o tells that a candidate within half the prune cost of the best disagreed or found no room.
//
// With known_i, known_count_i is the code's true count. The best path takes it and the others die;
// missed_o tells that the best path would have chosen another.
//
// bank_i chooses the tables for all that a code sets off: the values of the last sample's counts,
// and its own prediction. Neither is read after its valid_o. See modadc_table.
//
// With the defaults a code may come every 9 clocks; hdl/timing.py has that formula and the latency.
//
// Entries from ADDRESS: code offset, prune cost, bias, c[1] to c[TAPS]; with LINEARIZE, the inverse
// table and the forward table. Model: fixed/paths.py.
module modadc_paths #(
    parameter integer COMPACT          = 0,   // 1 for one multiplier a path, 0 for one a tap
    parameter integer MODULUS          = 34,  // M
    parameter integer PATHS            = 4,   // from 1 to 8
    parameter integer DELAY            = 32,  // samples until a count is decided; 0 for one path
    parameter integer TAPS             = 25,  // p
    parameter integer PREDICTOR_BITS   = 17,  // of a coefficient
    parameter integer FOLD_BITS        = 5,   // of a fold
    parameter integer FOLD_FRACTION    = 16,  // fractional bits of a prediction, which is in folds
    parameter integer RESIDUAL_BITS    = 8,   // leading bits of the error that are kept
    parameter integer COST_SHIFT       = 4,   // bits dropped from a squared residual
    parameter integer METRIC_BITS      = 14,  // holds the prune cost plus the cost of a whole fold
    parameter integer LINEARIZE        = 0,   // 0 or 1; the next seven matter only with 1
    parameter integer VALUE_BITS       = 14,  // of a point of the inverse table
    parameter integer INVERSE_SEGMENTS = 12,  // count to value
    parameter integer INVERSE_SHIFT    = 6,   // its segments are 2^this wide
    parameter integer PREDICTOR_SHIFT  = 12,  // bits dropped from the sum, to give a value
    parameter integer FORWARD_BITS     = 20,  // of a point of the forward table
    parameter integer FORWARD_SEGMENTS = 12,  // predicted value to folds
    parameter integer FORWARD_SHIFT    = 9,   // its segments are 2^this wide
    parameter integer ADDRESS          = 0    // of the first entry on the load port
) (
    input  wire                                  clk_i,
    input  wire                                  rst_i,
    input  wire                                  load_i,
    input  wire [                          15:0] load_address_i,
    input  wire [                          63:0] load_data_i,
    input  wire                                  valid_i,
    input  wire [           $clog2(MODULUS)-1:0] code_i,
    input  wire                                  bank_i,
    input  wire                                  known_i,
    input  wire [ $clog2(MODULUS)+FOLD_BITS-1:0] known_count_i,
    output reg                                   valid_o,
    output reg  [ $clog2(MODULUS)+FOLD_BITS-1:0] count_o,
    output reg  [             RESIDUAL_BITS-1:0] residual_o,
    output reg  [2*RESIDUAL_BITS-COST_SHIFT-2:0] cost_o,
    output reg                                   rival_o,
    output reg                                   known_o,
    output reg                                   missed_o
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer CountBits = CodeBits + FOLD_BITS;
  localparam integer ValueBits = LINEARIZE != 0 ? VALUE_BITS : CountBits;
  // A history's word is a count above its value, or just the count where they are the same.
  localparam integer WordBits = LINEARIZE != 0 ? CountBits + VALUE_BITS : CountBits;
  localparam integer SumBits = PREDICTOR_BITS + ValueBits + $clog2(TAPS + 3) - 1;
  localparam integer PredictionBits = LINEARIZE != 0 ? FORWARD_BITS : SumBits;
  localparam integer PathBits = CountBits + 3 + METRIC_BITS;
  localparam integer EntryBits = 1 + RESIDUAL_BITS + PathBits;
  localparam integer InverseAddress = ADDRESS + 3 + TAPS;
  localparam integer LastPath = PATHS - 1;

  wire [CodeBits-1:0] code;
  modadc_centre #(
      .MODULUS(MODULUS),
      .ADDRESS(ADDRESS)
  ) u_centre (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .code_i        (code_i),
      .code_o        (code)
  );

  wire [METRIC_BITS-1:0] prune_cost;
  modadc_setting #(
      .ADDRESS(ADDRESS + 1),
      .BITS   (METRIC_BITS)
  ) u_prune_cost (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (prune_cost)
  );

  // Values. The ranked candidates of the last sample become this sample's paths.
  wire [PATHS*3-1:0] parents;
  wire [PATHS*CountBits-1:0] counts, newest;
  wire [PATHS*WordBits-1:0] words, oldest;
  wire [ValueBits-1:0] value;
  wire valued, all_valued;
  reg [PATHS*3-1:0] parents_q;
  reg bank_q;

  modadc_values #(
      .PATHS     (PATHS),
      .LINEARIZE (LINEARIZE),
      .COUNT_BITS(CountBits),
      .VALUE_BITS(ValueBits),
      .SEGMENTS  (INVERSE_SEGMENTS),
      .SHIFT     (INVERSE_SHIFT),
      .ADDRESS   (InverseAddress)
  ) u_values (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (valid_i),
      .bank_i        (bank_i),
      .counts_i      (newest),
      .valid_o       (valued),
      .last_o        (all_valued),
      .value_o       (value),
      .words_o       (words)
  );

  // Predict. The histories move as soon as their new words are known.
  localparam AtOnce = LINEARIZE == 0 && COMPACT == 0;
  wire [SumBits-1:0] sum;
  wire [PredictionBits-1:0] prediction;
  wire [PATHS*WordBits-1:0] new_words;
  wire summed, predicted;

  modadc_predict #(
      .COMPACT         (COMPACT),
      .PATHS           (PATHS),
      .TAPS            (TAPS),
      .OLDEST          (DELAY > 0 ? DELAY : 1),
      .WORD_BITS       (WordBits),
      .VALUE_BITS      (ValueBits),
      .COEFFICIENT_BITS(PREDICTOR_BITS),
      .SUM_BITS        (SumBits),
      .ADDRESS         (ADDRESS + 2)
  ) u_predict (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .move_i        (LINEARIZE != 0 ? all_valued : valid_i),
      .move_parents_i(AtOnce ? parents : parents_q),
      .words_i       (new_words),
      .valid_i       (valued),
      .parents_i     (parents_q),
      .value_i       (value),
      .valid_o       (summed),
      .sum_o         (sum),
      .oldest_o      (oldest)
  );

  generate
    if (LINEARIZE != 0) begin : g_linearize
      modadc_table #(
          .SEGMENTS     (FORWARD_SEGMENTS),
          .SHIFT        (FORWARD_SHIFT),
          .ARGUMENT_BITS(SumBits - PREDICTOR_SHIFT),
          .RESULT_BITS  (FORWARD_BITS),
          .ADDRESS      (InverseAddress + INVERSE_SEGMENTS + 2)
      ) u_forward (
          .clk_i         (clk_i),
          .rst_i         (rst_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .valid_i       (summed),
          .bank_i        (bank_q),
          .argument_i    (sum[SumBits-1:PREDICTOR_SHIFT]),
          .valid_o       (predicted),
          .result_o      (prediction)
      );
      assign new_words = words;
    end else begin : g_direct
      assign {predicted, prediction} = {summed, sum};
      assign new_words = AtOnce ? newest : words;
      wire unused_bank = bank_q;
    end
  endgenerate

  // Extend. The paths' metrics and live flags shift down as their turns come.
  reg [CodeBits-1:0] code_q;
  reg [PATHS*METRIC_BITS-1:0] metrics_q;
  reg [PATHS-1:0] live_q;
  reg [2:0] parent_q;
  reg [CountBits-1:0] known_count_q, true_count_q;
  reg known_q, told_q, extending_q, extended_q;
  wire [RESIDUAL_BITS-1:0] residual;
  wire [CountBits-1:0] nearest, first_count, second_count;
  wire [METRIC_BITS-1:0] first_metric, second_metric;

  modadc_extend #(
      .MODULUS        (MODULUS),
      .PREDICTION_BITS(PredictionBits),
      .FOLD_BITS      (FOLD_BITS),
      .FOLD_FRACTION  (FOLD_FRACTION),
      .RESIDUAL_BITS  (RESIDUAL_BITS),
      .COST_SHIFT     (COST_SHIFT),
      .METRIC_BITS    (METRIC_BITS)
  ) u_extend (
      .clk_i          (clk_i),
      .rst_i          (rst_i),
      .valid_i        (predicted),
      .code_i         (code_q),
      .prediction_i   (prediction),
      .metric_i       (metrics_q[METRIC_BITS-1:0]),
      .nearest_o      (nearest),
      .residual_o     (residual),
      .first_count_o  (first_count),
      .first_metric_o (first_metric),
      .second_count_o (second_count),
      .second_metric_o(second_metric)
  );

  // Rank. Only the best candidate's residual is used, and the best is never a next nearest.
  // One candidate more than there are paths is ranked, to see how close it came.
  localparam integer Ranked = PATHS > 1 ? PATHS + 1 : 1;
  wire [Ranked-1:0] used;
  wire [Ranked*EntryBits-1:0] entries;
  wire ranked;
  wire missed = told_q && first_count != true_count_q;
  wire [CountBits-1:0] taken_count = told_q ? true_count_q : first_count;
  wire [EntryBits-1:0] first = {missed, residual, taken_count, parent_q, first_metric};
  wire [EntryBits-1:0] second = {missed, residual, second_count, parent_q, second_metric};

  generate
    if (PATHS > 1) begin : g_several
      modadc_rank #(
          .PATHS      (Ranked),
          .METRIC_BITS(METRIC_BITS),
          .BITS       (EntryBits)
      ) u_rank (
          .clk_i    (clk_i),
          .rst_i    (rst_i),
          .clear_i  (valid_i),
          .valid_i  (extended_q && live_q[0]),
          .first_i  (first),
          .second_i (second),
          .used_o   (used),
          .entries_o(entries)
      );

      reg ranked_q;
      always @(posedge clk_i) ranked_q <= extended_q && parent_q == LastPath[2:0] && !rst_i;
      assign {ranked, newest} = {ranked_q, counts};
      wire unused_nearest = &nearest;
    end else begin : g_only
      // There is nothing to rank, and the next code need not wait for the count's register.
      assign {ranked, used, entries} = {extended_q, 1'b1, first};
      assign newest = known_q ? known_count_q : nearest;
      wire unused_second = &{second, live_q};
    end
  endgenerate

  // Decide, and keep the candidates that are close behind and that agree with the decision.
  wire [PATHS*WordBits-1:0] inherited;
  modadc_inherit #(
      .PATHS(PATHS),
      .BITS (WordBits)
  ) u_inherit (
      .parents_i(parents),
      .words_i  (oldest),
      .words_o  (inherited)
  );

  wire [METRIC_BITS-1:0] best_metric = entries[METRIC_BITS-1:0];
  wire [CountBits-1:0] decided = inherited[WordBits-1-:CountBits];
  wire [PATHS*METRIC_BITS-1:0] metrics;
  wire [PATHS-1:0] live, dissents;
  wire [METRIC_BITS-1:0] margin = prune_cost >> 1;
  wire [METRIC_BITS-1:0] last_behind = entries[(Ranked-1)*EntryBits+:METRIC_BITS] - best_metric;
  wire crowded = PATHS > 1 && used[Ranked-1] && last_behind <= margin;
  wire unused = &{entries, inherited, sum};

  genvar path;
  generate
    for (path = 0; path < PATHS; path = path + 1) begin : g_path
      wire [METRIC_BITS-1:0] metric;
      assign {counts[path*CountBits+:CountBits], parents[path*3+:3], metric} =
          entries[path*EntryBits+:PathBits];
      wire [METRIC_BITS-1:0] behind = metric - best_metric;
      wire agrees = inherited[(path+1)*WordBits-1-:CountBits] == decided;
      assign metrics[path*METRIC_BITS+:METRIC_BITS] = behind;
      wire ousted = told_q && parents[path*3+:3] != parents[2:0];
      assign live[path] = used[path] && behind <= prune_cost && agrees && (path == 0 || !told_q);
      assign dissents[path] = used[path] && behind <= margin && (!agrees || ousted);
    end
  endgenerate

  always @(posedge clk_i) begin
    if (valid_i) begin
      {code_q, known_q, known_count_q} <= {code, known_i, known_count_i};
      {parents_q, bank_q} <= {parents, bank_i};
    end
    extending_q <= predicted;
    extended_q  <= extending_q;
    parent_q    <= extended_q && PATHS > 1 ? parent_q + 1'b1 : 0;
    // With one path the next code may come before this one is finished.
    if (extending_q) {told_q, true_count_q} <= {known_q, known_count_q};
    if (extending_q) metrics_q <= metrics_q >> METRIC_BITS;
    if (extended_q) live_q <= live_q >> 1;

    if (ranked) begin
      metrics_q  <= metrics;
      live_q     <= live;
      count_o    <= DELAY > 0 ? decided : counts[CountBits-1:0];
      residual_o <= entries[PathBits+:RESIDUAL_BITS];
      cost_o     <= best_metric[2*RESIDUAL_BITS-COST_SHIFT-2:0];
      rival_o    <= crowded || dissents != 0;
      known_o    <= told_q;
      missed_o   <= entries[EntryBits-1];
    end
    valid_o <= ranked;

    if (rst_i) begin
      {extending_q, extended_q, valid_o} <= 0;
      {code_q, known_q, parent_q} <= 0;
      metrics_q <= 0;
      live_q    <= 1;
    end
  end
endmodule
