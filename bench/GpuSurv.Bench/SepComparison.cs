using System.Globalization;
using GpuSurv.IO;
using nietras.SeparatedValues;

namespace GpuSurv.Bench;

/// <summary>
/// Times splitting and parsing alone, in CPU seconds: each side reads the same file, and adds up its numbers.
/// </summary>
internal sealed class SepComparison : Comparison
{
    private const int Cells = 10_000_000;
    private const int Runs = 7;

    public override string Name => "sep";

    public override string Summary => "Our CSV parser beside the Sep library, on narrow and wide tables";

    /// <summary>
    /// With a parser and a file as its arguments, reads that once, which is what a run of the tool does.
    /// </summary>
    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is [var parser, var file])
        {
            Console.WriteLine(
                CpuSeconds(() => parser == "sep" ? SumWithSep(file) : Sum(file)).ToString(CultureInfo.InvariantCulture)
            );
            return;
        }

        (string Name, int Columns, Func<Random, string> Cell)[] tables =
        [
            ("6 columns, 4 decimals", 6, random => Decimals(random, 4)),
            ("6 columns, quoted", 6, random => $"\"{Decimals(random, 4)}\""),
            ("200 columns, 4 decimals", 200, random => Decimals(random, 4)),
            ("200 columns, 15 decimals", 200, random => Decimals(random, 15)),
            ("20,000 columns of 0, 1, 2", 20_000, random => $"{random.Next(3)}"),
        ];
        foreach ((string name, int columns, Func<Random, string> cell) in tables)
        {
            string path = Write(scratch, columns, cell);
            if (Sum(path) != SumWithSep(path))
                throw new InvalidOperationException($"The two parsers disagree on {name}.");

            // The two take turns, so that a busy machine slows both alike.
            (double Ours, double Sep)[] warm =
            [
                .. Enumerable
                    .Range(0, Runs)
                    .Select(_ => (CpuSeconds(() => Sum(path)), CpuSeconds(() => SumWithSep(path)))),
            ];
            (double Ours, double Sep)[] first =
            [
                .. Enumerable.Range(0, 3).Select(_ => (FirstReading("ours", path), FirstReading("sep", path))),
            ];
            Print(name, Median(warm.Select(run => run.Ours)), "Sep", Median(warm.Select(run => run.Sep)));
            Print(
                "  in a new process",
                Median(first.Select(run => run.Ours)),
                "Sep",
                Median(first.Select(run => run.Sep))
            );
        }
    }

    private static double Sum(string path)
    {
        var options = new TableOptions();
        using var source = TableSource.Open(path, options.Limits);
        var reader = RowReader.Open(source, options, CancellationToken.None);
        double sum = 0;
        while (reader.Read())
            sum += SumOfRow(reader);
        return sum;
    }

    /// <summary>
    /// As <see cref="TextTable"/> does: a field is first tried as it stands, and only then without its quotes.
    /// </summary>
    private static double SumOfRow(RowReader reader)
    {
        double sum = 0;
        var text = reader.Buffer;
        var fields = reader.Fields;
        for (int c = 0; c < fields.Length; c++)
        {
            if (
                NumberParser.TryParse(text[fields[c].Start..fields[c].End], out double value, out _)
                || reader.TryNumber(c, out value)
            )
            {
                sum += value;
            }
        }

        return sum;
    }

    private static double SumWithSep(string path)
    {
        using SepReader reader = Sep.New(',').Reader(options => options with { Unescape = true }).FromFile(path);
        double sum = 0;
        foreach (SepReader.Row row in reader)
            sum += SumOfRow(row);
        return sum;
    }

    private static double SumOfRow(SepReader.Row row)
    {
        double sum = 0;
        for (int c = 0; c < row.ColCount; c++)
            sum += row[c].TryParse(out double value) ? value : 0;
        return sum;
    }

    private static double CpuSeconds(Func<double> work)
    {
        TimeSpan before = Environment.CpuUsage.TotalTime;
        work();
        return (Environment.CpuUsage.TotalTime - before).TotalSeconds;
    }

    private static double Median(IEnumerable<double> values) => MathNet.Numerics.Statistics.Statistics.Median(values);

    private static string Decimals(Random random, int places) =>
        Math.Round(6 * random.NextDouble() - 3, places).ToString(CultureInfo.InvariantCulture);

    private static string Write(string scratch, int columns, Func<Random, string> cell)
    {
        var random = new Random(1);
        string path = Path.Combine(scratch, "table.csv");
        using var writer = new StreamWriter(path);
        writer.WriteLine(string.Join(',', Enumerable.Range(1, columns).Select(j => $"x{j}")));
        for (int row = 0; row < Cells / columns; row++)
            writer.WriteLine(string.Join(',', Enumerable.Range(0, columns).Select(_ => cell(random))));
        return path;
    }

    private double FirstReading(string parser, string path) =>
        double.Parse(Fresh(Name, parser, path)!, CultureInfo.InvariantCulture);
}
