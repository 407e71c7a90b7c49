using System.Globalization;

namespace GpuSurv.Bench;

internal sealed class RelativesComparison : ScreenWorkload
{
    private const int Subjects = 50_000;
    private const int Markers = 20_000;
    private const int Runs = 3;

    // Frequencies are even on the scale of logarithms, so half are under 1%.
    private const double Rarest = 2e-4;
    private const double Commonest = 0.5;

    // Prints a command's seconds on the clock, in the program and in the system.
    private const string Timer = "TIMEFORMAT='%R %U %S'; { time \"$@\" >/dev/null 2>&1; } 2>&1";

    public override string Name => "screen-relatives";

    public override string Summary =>
        "TOOL [FOLDER]: the cost of --relatives, with 50,000 subjects. Needs the files that screen-dosage keeps.";

    public override void Run(string scratch, string[] arguments)
    {
        string folder = arguments is [_, var given] ? given : Repository.File("artifacts", "bench-data");
        string imputed = Path.Combine(folder, "imputed");
        if (arguments is not [var tool, ..] || !File.Exists($"{imputed}.sample"))
        {
            Console.WriteLine(Summary);
            return;
        }

        SimulatedFamilies families = (new RelativesStudy("biobank", 0, 0) with { Subjects = Subjects }).Families();
        string pairs = families.WritePairs(Path.Combine(scratch, "pairs.kin0"));
        double Frequency(long marker) => Rarest * Math.Pow(Commonest / Rarest, marker % 100 / 99.0);
        var dropped = new DroppedMarkers(families, [.. Enumerable.Range(0, Markers).Select(j => (long)j)], Frequency);
        (string Name, string File)[] sets =
        [
            ("20,000 hard calls", dropped.Write(Path.Combine(scratch, "calls"))),
            ("10,000 dosages", $"{imputed}.pgen"),
        ];
        foreach ((string name, string file) in sets)
        {
            string[] job = ["--backend", "cpu", "--threads", "1", "--out", Path.Combine(scratch, "out"), "--overwrite"];
            Compare(name, [tool, "screen", $"{imputed}.csv", "--markers", file, .. job], pairs);
        }
    }

    /// <summary>The two take turns, and each has its quickest run.</summary>
    private static void Compare(string name, string[] command, string pairs)
    {
        List<(double Clock, double Processor)> without = [];
        List<(double Clock, double Processor)> with = [];
        for (int run = 0; run < Runs; run++)
        {
            without.Add(Seconds(command));
            with.Add(Seconds([.. command, "--relatives", pairs]));
        }

        string Both(Func<(double Clock, double Processor), double> kind) =>
            $"{without.Min(kind):F2} s without, {with.Min(kind):F2} s with, "
            + $"ratio {with.Min(kind) / without.Min(kind):F2}";
        Console.WriteLine($"{name}: {Both(run => run.Clock)}; processor time {Both(run => run.Processor)}");
    }

    private static (double Clock, double Processor) Seconds(string[] command)
    {
        string output = Execute("bash", ["-c", Timer, "bash", .. command])
            ?? throw new InvalidOperationException("The screen failed, so it has no time.");
        double[] times = [.. output.Split(' ').Select(word => double.Parse(word, CultureInfo.InvariantCulture))];
        return (times[0], times[1] + times[2]);
    }
}
