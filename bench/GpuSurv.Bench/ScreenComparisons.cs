namespace GpuSurv.Bench;

internal class ScreenComparison : ScreenWorkload
{
    private const int Subjects = 50_000;

    public override string Name => "screen";

    public override string Summary =>
        "[TOOL]: score tests, 50,000 x 20,000, against plink2 --glm and ICSKAT; whole processes, files in and out.";

    protected virtual int Markers => 20_000;

    public override void Run(string scratch, string[] arguments)
    {
        Cohort cohort = Simulate(Subjects, 0.1);
        string data = Write(scratch, cohort);
        string prefix = Path.Combine(scratch, "calls");
        string table = Path.Combine(scratch, "plink.txt");
        File.WriteAllLines(
            table,
            [
                "FID IID y x1 x2 x3",
                .. cohort.Ids!.Select(
                    (id, i) =>
                        $"{id} {id} {cohort.Left[i] + 3} {string.Join(' ', cohort.Covariates.Select(c => c.Values[i]))}"
                ),
            ]
        );
        double? plink = null;
        double? icskat = R("icskat.R", data)?[0];
        foreach (double missing in new[] { 0, 0.01 })
        {
            string bed = new SimulatedGenotypes(Subjects, Markers, 1, missing: missing).Write(prefix);
            string? Plink() =>
                Execute(
                    "plink2",
                    "--bfile",
                    prefix,
                    "--pheno",
                    table,
                    "--pheno-name",
                    "y",
                    "--covar",
                    table,
                    "--covar-name",
                    "x1,x2,x3",
                    "--glm",
                    "hide-covar",
                    "--threads",
                    "1",
                    "--out",
                    prefix
                );
            if (missing == 0 && Plink() is not null)
                plink = Time(() => Plink());
            var runs = Enumerable
                .Range(0, 3)
                .Select(_ => Once("screen", data, bed))
                .OrderBy(run => run.Seconds)
                .ToArray();
            Print(
                $"Score tests, {missing:P0} missing ({runs[1].Processor:G3} s of processor time, "
                    + "reading thread included)",
                runs[1].Seconds,
                "plink2 with none missing",
                plink
            );
            Print("  a marker", runs[1].Seconds / Markers, "ICSKAT", icskat);
            if (arguments is [var tool])
            {
                double installed = Time(() =>
                    Execute(
                        tool,
                        "screen",
                        data,
                        "--markers",
                        bed,
                        "--threads",
                        "1",
                        "--backend",
                        "cpu",
                        "--out",
                        Path.Combine(scratch, "out")
                    )
                );
                Print("  the installed tool, with its report", installed, "plink2 with none missing", plink);
                Print("  a marker", installed / Markers, "ICSKAT", icskat);
            }
        }
    }
}

internal sealed class LongScreenComparison : ScreenComparison
{
    public override string Name => "screen-long";

    public override string Summary =>
        "[TOOL]: the same with ten times the markers, where starting up counts for less. Writes 2.5 GB.";

    protected override int Markers => 200_000;
}

internal sealed class RefitComparison : ScreenWorkload
{
    private const int Subjects = 5000;
    private const int Markers = 4000;

    public override string Name => "screen-wald";

    public override string Summary => "A full fit a marker, 5,000 subjects, against survreg.";

    public override void Run(string scratch, string[] arguments)
    {
        Cohort cohort = Simulate(Subjects, 0.1);
        MarkerSet markers = IO.MarkerFile.Open(
            new SimulatedGenotypes(Subjects, Markers, 1).Write(Path.Combine(scratch, "calls"))
        );
        double? peer = R("survreg-markers.R", Write(scratch, cohort))?[0];
        foreach (EventModel model in new EventModel[] { new PiecewiseModel(), new WeibullModel() })
        {
            double before = ProcessorSeconds();
            double seconds = Time(
                () => Survival.Screen(cohort, markers, OneThread with { Model = model, Test = MarkerTest.Wald }),
                1
            );
            Print(
                "One refit, "
                    + $"{model.Family.Name} ({(ProcessorSeconds() - before) / 2 / Markers:G3} s of processor time)",
                seconds / Markers,
                "survreg",
                peer
            );
        }
    }
}

internal sealed class ScreenMemory : ScreenWorkload
{
    public override string Name => "screen-memory";

    public override string Summary =>
        "Peak memory and time at 500,000 subjects, for 2,000 and 20,000 markers. Writes 2.5 GB.";

    public override void Run(string scratch, string[] arguments)
    {
        string data = Write(scratch, Simulate(500_000, 0.1));
        foreach (int markers in new[] { 2000, 20_000 })
        {
            var run = Once(
                "screen",
                data,
                new SimulatedGenotypes(500_000, markers, 1).Write(Path.Combine(scratch, "calls"))
            );
            Console.WriteLine(
                $"500,000 x {markers:N0}: {run.Seconds:G3} s ({run.Processor:G3} s of processor time), "
                    + $"{run.Megabytes:N0} MB"
            );
        }
    }
}

internal sealed class JointMemory : ScreenWorkload
{
    public override string Name => "screen-joint";

    public override string Summary =>
        "The joint LASSO with 5 folds, 5,000 x 100,000, on two threads: time and peak memory.";

    public override void Run(string scratch, string[] arguments)
    {
        var markers = new SimulatedGenotypes(5000, 100_000, 1);
        double[][] causes = [.. Enumerable.Range(0, 20).Select(k => markers.Column(5000 * k))];
        string data = Write(
            scratch,
            Simulate(5000, 0.1, i => causes.Select((g, k) => (k % 2 == 0 ? 0.3 : -0.3) * g[i]).Sum())
        );
        string bed = markers.Write(Path.Combine(scratch, "calls"));
        var run = Once("select", data, bed);
        Console.WriteLine(
            $"{run.Seconds:G3} s ({run.Processor:G3} s of processor time); "
                + $"{run.Megabytes - new FileInfo(bed).Length / 1e6:N0} MB beyond the packed file"
        );
    }
}

internal sealed class ScreenCalibration : ScreenWorkload
{
    public override string Name => "screen-calibration";

    public override string Summary =>
        "[SUBJECTS [MARKERS]]: rejection rates of a million rare and a million common null markers, with 5% events.";

    public override void Run(string scratch, string[] arguments)
    {
        int Argument(int place, int usual) =>
            arguments.Length > place
                ? int.Parse(arguments[place], System.Globalization.CultureInfo.InvariantCulture)
                : usual;
        int subjects = Argument(0, 10_000);
        int count = Argument(1, 1_000_000);
        Cohort cohort = Simulate(subjects, 0.0073);
        foreach ((int seed, double rarest, double commonest) in new[] { (1, 0.005, 0.01), (2, 0.05, 0.5) })
        {
            ScreenResult result = Survival.Screen(
                cohort,
                new SimulatedGenotypes(subjects, count, seed, rarest, commonest),
                OneThread
            );
            double[] tests = [.. result.Markers.Select(row => row.NegLog10P)];
            Console.WriteLine(
                $"Frequency {rarest:P1} to {commonest:P1}: {result.Tested:N0} markers, "
                    + $"{result.NullFit.Events} events in {subjects:N0}, inflation {result.Inflation:F3}"
            );
            for (int digits = 2; digits <= 5; digits++)
            {
                double nominal = result.Tested * double.Exp10(-digits);
                Console.WriteLine($"  at 1e-{digits}: {tests.Count(p => p >= digits) / nominal:F2} times nominal");
            }
        }
    }
}
