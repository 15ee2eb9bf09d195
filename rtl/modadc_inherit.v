// Gives each path the word of its parent. Combinational.
module modadc_inherit #(
    parameter integer PATHS = 4,  // from 1 to 8
    parameter integer BITS  = 11  // of a word
) (
    input  wire [   PATHS*3-1:0] parents_i,  // three bits for each path, path 0 lowest
    input  wire [PATHS*BITS-1:0] words_i,
    output wire [PATHS*BITS-1:0] words_o
);
  wire unused = &parents_i;

  genvar path;
  generate
    if (PATHS == 1) begin : g_only
      assign words_o = words_i;
    end else begin : g_several
      wire [BITS-1:0] words[0:PATHS-1];
      for (path = 0; path < PATHS; path = path + 1) begin : g_path
        assign words[path] = words_i[path*BITS+:BITS];
        assign words_o[path*BITS+:BITS] = words[parents_i[3*path+:$clog2(PATHS)]];
      end
    end
  endgenerate
endmodule
