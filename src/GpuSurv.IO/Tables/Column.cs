using System.Globalization;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>
/// A table's distinct words. A cell that holds one is a NaN whose payload is the word's number, so every cell takes 8
/// bytes.
/// </summary>
internal sealed class WordPool
{
    private const long Tag = 0x7FF8_0001L << 32;

    private readonly Dictionary<string, int> numbers = new(StringComparer.Ordinal);
    private readonly List<string> words = [];

    public static bool IsWord(double cell) => BitConverter.DoubleToInt64Bits(cell) >> 32 == Tag >> 32;

    public double Cell(string word)
    {
        if (!numbers.TryGetValue(word, out int number))
        {
            numbers.Add(word, number = words.Count);
            words.Add(word);
        }
        return BitConverter.Int64BitsToDouble(Tag | (uint)number);
    }

    public string Word(double cell) => words[(int)BitConverter.DoubleToInt64Bits(cell)];
}

/// <summary>One column of a <see cref="Table"/>. Each cell is a number, a word or missing.</summary>
internal sealed class Column(string name, double[] cells, string[]? spellings, bool hasWords, WordPool words)
{
    public string Name => name;

    /// <summary>
    /// The numbers, with NaN for a word or a missing cell. <see cref="Table.Numbers"/> checks them first.
    /// </summary>
    public double[] Cells => cells;

    public bool HasWords { get; private set; } = hasWords;

    /// <summary>A warning that is due if the column is used.</summary>
    public string? Caution { get; set; }

    /// <summary>How version 0.1.0 read the column's cells otherwise.</summary>
    public Rereading Rereading { get; set; }

    /// <summary>
    /// Why the column's numbers cannot be trusted, if its decimal marks are ambiguous, and a row that shows it.
    /// </summary>
    public (int Row, string Cause)? Doubt { get; set; }

    /// <summary>Whether not even the text can be trusted, for the reason in <see cref="Doubt"/>.</summary>
    public bool IsUnreadable { get; init; }

    /// <summary>Words where a row's cell was read, if the column was taken from another table.</summary>
    public Func<int, string>? Place { get; private init; }

    public bool IsWord(int row) => WordPool.IsWord(cells[row]);

    public bool IsNumber(int row) => !double.IsNaN(cells[row]);

    public bool IsMissing(int row) => double.IsNaN(cells[row]) && !IsWord(row);

    /// <summary>
    /// A cell's text. Unless the column was read with <see cref="TableOptions.KeepText"/>, numbers are respelled and
    /// missing cells empty.
    /// </summary>
    public string Text(int row)
    {
        if (spellings?[row] is { } spelling)
            return spelling;
        if (IsWord(row))
            return words.Word(cells[row]);
        return IsNumber(row) ? Spell(cells[row]) : "";
    }

    /// <summary>Makes the cells of some rows missing, and says whether there were any.</summary>
    public bool Blank(Func<int, bool> isMissing)
    {
        bool any = false;
        for (int row = 0; row < cells.Length; row++)
        {
            if (isMissing(row))
            {
                cells[row] = double.NaN;
                any = true;
            }
        }
        HasWords = HasWords && Array.Exists(cells, WordPool.IsWord);
        return any;
    }

    /// <summary>Some rows of this column of a table, in any order.</summary>
    public Column Take(int[] rows, Table table)
    {
        double[] taken = Array.ConvertAll(rows, row => cells[row]);
        string[]? spelled = spellings is null ? null : Array.ConvertAll(rows, row => spellings[row]);
        Func<int, string> place = Place is null ? table.Places(rows) : row => Place(rows[row]);

        // A doubt is about the whole column, so it stays even if the row that shows it goes.
        return new(name, taken, spelled, HasWords && Array.Exists(taken, WordPool.IsWord), words)
        {
            Caution = Caution,
            Rereading = Rereading,
            Doubt = Doubt is var (shown, cause) ? (Math.Max(0, Array.IndexOf(rows, shown)), cause) : null,
            IsUnreadable = IsUnreadable,
            Place = place,
        };
    }

    /// <summary>This column if another file's has the same cells; otherwise one that cannot be used.</summary>
    public Column AgreeingWith(Column other, string file)
    {
        bool Agrees(int row) => IsWord(row) ? Text(row) == other.Text(row) : cells[row].Equals(other.Cells[row]);
        int first = Enumerable.Range(0, cells.Length).FirstOrDefault(row => !Agrees(row), -1);
        if (first < 0)
            return this;
        return new(name, cells, spellings, HasWords, words)
        {
            Doubt = (first, $"{file} has a column of that name too, with another value. Rename one of the two."),
            IsUnreadable = true,
            Place = Place,
        };
    }

    /// <summary>The shortest text that reads back as the number.</summary>
    public static string Spell(double number) => (number + 0.0).ToString("R", CultureInfo.InvariantCulture);
}
