using System.Text;

namespace GpuSurv.IO;

/// <summary>How a text table is laid out, judged from its first rows.</summary>
/// <param name="Separator">The byte between fields; a space stands for any run of blanks.</param>
/// <param name="HeaderStart">Where the header begins, after any title.</param>
/// <param name="LinesAbove">The lines before the header.</param>
/// <param name="ShortHeader">
/// Whether the header leaves out the first column, as R's write.table does for row names.
/// </param>
/// <param name="Matches">How many of the expected names the header holds.</param>
internal sealed record Dialect(byte Separator, int HeaderStart, int LinesAbove, bool ShortHeader, int Matches)
{
    private const int SampleRows = 100;
    private const int SampleFields = 2000;

    public string Description =>
        (char)Separator switch
        {
            ',' => "comma-separated text",
            ';' => "semicolon-separated text",
            '\t' => "tab-separated text",
            '|' => "bar-separated text",
            _ => "space-separated text",
        };

    /// <summary>
    /// Tries each separator, and keeps the one whose header holds expected names and is as wide as the rows below it.
    /// </summary>
    public static Dialect Sniff(
        ReadOnlySpan<byte> text,
        bool final,
        ReadOnlySpan<byte> separators,
        TableOptions options
    )
    {
        var expected = options.ExpectedNames.ToHashSet(StringComparer.OrdinalIgnoreCase);
        var best = new Dialect(separators[^1] == ' ' ? (byte)',' : separators[0], 0, 0, false, 0);
        int bestRank = -1;
        foreach (byte separator in separators)
        {
            var rows = Sample(text, final, new FieldSplitter(separator, options.Limits.Columns), expected);
            if (rows.Count == 0)
                continue;
            int width = UsualWidth(rows);
            int index = FindHeader(rows, width);
            var header = rows[index];
            var below = rows.GetRange(index + 1, rows.Count - index - 1);

            // With one name, rows such as 1,5 are likelier to be decimals than row names.
            bool shortHeader =
                header.Count == width - 1
                && (header.Count > 1 || separator != ',')
                && below.Exists(row => row.Count == width && row.Used == width);
            bool fits =
                shortHeader || (header.Used <= width && header.Count >= width - 1 && (header.Count > 1 || width == 1));
            bool named = header.Numbers * 2 < header.Filled;
            int rank =
                (header.Matches > 0 ? 8 : 0)
                + (fits && width > 1 ? 4 : 0)
                + (named && header.Count > 1 ? 2 : 0)
                + (fits ? 1 : 0);
            if (rank > bestRank)
            {
                best = new Dialect(separator, header.Start, header.LinesAbove, shortHeader, header.Matches);
                bestRank = rank;
            }
        }
        return best;
    }

    private static int UsualWidth(List<Row> rows)
    {
        var votes = new Dictionary<int, int>();
        int width = 0;
        for (int i = rows.Count / 2; i < rows.Count; i++)
        {
            votes[rows[i].Count] = votes.GetValueOrDefault(rows[i].Count) + 1;
            if (votes[rows[i].Count] > votes.GetValueOrDefault(width))
                width = rows[i].Count;
        }
        return width;
    }

    private static int FindHeader(List<Row> rows, int width)
    {
        int best = 0;
        int fullest = 0;
        for (int i = 0; i < rows.Count; i++)
        {
            if (Score(rows[i]) > Score(rows[best]))
                best = i;
            fullest = Math.Max(fullest, Math.Min(rows[i].Filled, Math.Min(width, SampleFields)));
        }

        // A name that comes beside numbers in row after row is a value, as 'left' is in a column of statuses.
        bool isValue = rows[best].Numbers > 0 && rows.Count(row => Score(row) == Score(rows[best])) > 1;
        if (rows[best].Matches > 0 && !isValue)
            return best;

        // With no expected name in sight, the header is the first row that is about as full as the data.
        int first = Math.Max(0, rows.FindIndex(row => row.Count >= width - 1 && row.Filled * 2 > fullest));
        bool titleFirst =
            first + 1 < rows.Count
            && rows[first].Filled < fullest
            && rows[first + 1].Numbers == 0
            && rows[^1].Numbers > 0;
        return titleFirst ? first + 1 : first;

        int Score(Row row) => row.Matches == 0 ? 0 : 2 * row.Matches + (row.Count == width ? 1 : 0);
    }

    private static List<Row> Sample(
        ReadOnlySpan<byte> text,
        bool final,
        FieldSplitter splitter,
        HashSet<string> expected
    )
    {
        var rows = new List<Row>();
        for (
            int start = 0, lines = 0, next;
            start < text.Length && rows.Count < SampleRows;
            start = next, lines += 1 + splitter.InnerLines
        )
        {
            if ((next = splitter.Split(text, start, final)) < 0)
                break;
            int filled = 0;
            int numbers = 0;
            int matches = 0;
            int used = splitter.Count;
            while (used > 0 && splitter.Bytes(text, used - 1).IsEmpty)
                used--;
            for (int i = 0; i < Math.Min(used, SampleFields); i++)
            {
                var bytes = splitter.Bytes(text, i);
                if (bytes.IsEmpty)
                    continue;
                filled++;
                if (NumberParser.TryParse(bytes, out _, out _))
                    numbers++;
                else if (bytes.Length < 1000 && expected.Contains(RowReader.TidyName(splitter.Text(text, i), i)))
                    matches++;
            }
            if (used > 0 && !(lines == 0 && text.Length >= 4 && Ascii.EqualsIgnoreCase(text[..4], "sep="u8)))
                rows.Add(new Row(start, lines, splitter.Count, used, filled, numbers, matches));
        }
        return rows;
    }

    /// <summary>A sampled row: <c>Used</c> counts its fields up to the last that is filled.</summary>
    private sealed record Row(int Start, int LinesAbove, int Count, int Used, int Filled, int Numbers, int Matches);
}
