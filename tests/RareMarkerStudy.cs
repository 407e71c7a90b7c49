using GpuSurv.Analyses.Screening;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Families.Pooled;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.Distributions;

namespace GpuSurv;

/// <summary>Cohorts with strong, skewed covariates, in which null markers with few carriers are screened.</summary>
/// <param name="Model">piecewise, weibull, cox, po or pooled.</param>
/// <param name="Events">The share of subjects who have the event.</param>
/// <param name="Visits">For each subject; 0 for exact times.</param>
internal sealed record RareMarkerStudy(string Model, double Events, int Visits)
{
    // Most null markers are nowhere near the tail. One in so many of those within this |z| is screened, and counts for
    // all of them.
    private const int Thinning = 100;
    private const double Ordinary = 2.2;

    private const double FollowUp = 6;

    public int Subjects { get; init; } = 4000;

    public int Carriers { get; init; } = 25;

    public bool LateEntry { get; init; }

    public bool RightTruncated { get; init; }

    private bool IsLogistic => Model is "pooled" or "po";

    public override string ToString() =>
        $"{Model}, {100 * Events:F0}% events, {(Visits == 0 ? "exact times" : Visits == 1 ? "1 visit" : $"{Visits} visits")}"
        + $"{(LateEntry ? ", late entry" : "")}{(RightTruncated ? ", right truncation" : "")}"
        + (Carriers == 25 ? "" : $", {Carriers} carriers");

    /// <summary>
    /// A cohort whose first <see cref="Carriers"/> subjects have an effect added to their linear predictor.
    /// </summary>
    public Cohort Draw(int seed, double effect = 0) => Draw(seed, subject => subject < Carriers ? effect : 0);

    /// <summary>A cohort in which each subject has its own effect added.</summary>
    public Cohort Draw(int seed, Func<int, double> effectOn)
    {
        var random = new Random(seed);
        double[] Covariates() =>
            [
                Math.Min(8, LogNormal.Sample(random, 0, 0.7)),
                random.NextDouble() < 0.1 ? 1 : 0,
                Normal.Sample(random, 0, 1),
            ];
        static double Risk(double[] x) => Math.Exp(0.6 * x[0] + 1.5 * x[1] + 0.5 * x[2]);
        double[] risks = [.. Enumerable.Range(0, 2000).Select(_ => Risk(Covariates()))];
        double Share(double rate) => risks.Average(risk => 1 - Math.Exp(-Hazard(rate * risk, FollowUp)));
        double rate = Math.Exp(
            MathNet.Numerics.RootFinding.Bisection.FindRoot(log => Share(Math.Exp(log)) - Events, -15, 10, 1e-6)
        );
        List<(double Left, double Right, double Entry, double End, double[] X)> rows = [];
        while (rows.Count < Subjects)
        {
            double[] x = Covariates();
            double time = Time(rate * Risk(x) * Math.Exp(effectOn(rows.Count)), -Math.Log(1 - random.NextDouble()));
            double entry = LateEntry && random.Next(4) > 0 ? FollowUp / 2 * random.NextDouble() : 0;
            double span = Model == "pooled" ? FollowUp : FollowUp * (0.7 + 0.6 * random.NextDouble()),
                end = entry + span;
            if (time <= entry || (RightTruncated && time > end))
                continue;
            double visit = Math.Floor((time - entry) / span * Visits);
            (double left, double right) =
                time > end ? (end, double.PositiveInfinity)
                : Visits == 0 ? (time, time)
                : (entry + span * visit / Visits, Math.Min(end, entry + span * (visit + 1) / Visits));
            rows.Add((left, right, entry, end, x));
        }

        Covariate[] covariates =
        [
            .. Enumerable.Range(0, 3).Select(j => new Covariate($"x{j + 1}", [.. rows.Select(row => row.X[j])])),
        ];
        return new([.. rows.Select(row => row.Left)], [.. rows.Select(row => row.Right)], covariates)
        {
            Ids = [.. rows.Select((_, i) => $"s{i}")],
            TruncateLeft = LateEntry ? [.. rows.Select(row => row.Entry)] : null,
            TruncateRight = RightTruncated ? [.. rows.Select(row => row.End)] : null,
        };
    }

    public NullModel FitNull(Cohort cohort, Job job)
    {
        FitOptions options = new() { Backend = BackendKind.Cpu, Threads = 1 };
        if (Model == "pooled")
            return new PooledNullModel(new(Visited(cohort), new(), job), separate: false, options, job);
        return EventModel().Family.FitNull(cohort, options with { Model = EventModel() }, job)!;
    }

    public EventModel EventModel() =>
        Model switch
        {
            "piecewise" => new PiecewiseModel { Cuts = Visits == 1 ? [FollowUp] : [FollowUp / 3, 2 * FollowUp / 3] },
            "weibull" => new WeibullModel(),
            _ => new TransformationModel
            {
                Transforms = [Model == "po" ? Transform.ProportionalOdds : Transform.ProportionalHazards],
            },
        };

    /// <summary>The cohort as visits, of which a third are missed.</summary>
    public PooledData Visited(Cohort cohort)
    {
        double gap = FollowUp / Visits;
        List<(int Subject, int Visit, int State)> seen = [];
        for (int i = 0; i < cohort.Count; i++)
        {
            for (int visit = 0; visit <= Visits && (visit == 0 || seen[^1].State == 0); visit++)
            {
                if (visit == 0 || visit == Visits || (i + visit) % 3 != 0)
                    seen.Add((i, visit, (visit + 0.5) * gap > cohort.Right[i] ? 1 : 0));
            }
        }

        Covariate[] covariates =
        [
            .. cohort.Covariates.Select(x => new Covariate(x.Name, [.. seen.Select(row => x.Values[row.Subject])])),
        ];
        return new(
            [.. seen.Select(row => cohort.Ids![row.Subject])],
            [.. seen.Select(row => row.Visit * gap)],
            [.. seen.Select(row => row.State)],
            covariates
        );
    }

    /// <summary>
    /// Screens null markers in one cohort. Gives those that were tested, each with the number that it stands for.
    /// </summary>
    public IEnumerable<(MarkerResult Row, int Count)> ScreenNulls(int seed, long markers)
    {
        Cohort cohort = Draw(seed);
        using var job = new Job(new CpuBackend(1));
        NullModel model = FitNull(cohort, job);
        (double[] residuals, double[] curvature) = (model.Residuals(0), model.Curvature(0, 0));
        var random = new Random(seed);
        int[] order = [.. Enumerable.Range(0, residuals.Length)];
        List<int[]> kept = [];
        List<int> counts = [];
        for (long marker = 0; marker < markers; marker++)
        {
            double score = 0,
                information = 0;
            for (int k = 0; k < Carriers; k++)
            {
                int other = k + random.Next(order.Length - k);
                (order[k], order[other]) = (order[other], order[k]);
                (score, information) = (score + residuals[order[k]], information + curvature[order[k]]);
            }

            // A low score means more than its z says, and so does any score whose variance is taken from itself.
            double z = Math.Abs(score) / Math.Sqrt(Math.Abs(information)) * (score < 0 || RightTruncated ? 1.1 : 0.9);
            if (z < Ordinary && marker % Thinning != 0)
                continue;
            kept.Add(Array.ConvertAll(order[..Carriers], row => model.Rows[row]));
            counts.Add(z < Ordinary ? Thinning : 1);
        }

        var set = new CarrierLists(cohort.Ids!, kept);
        var options = new ScreenOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            RefitBelow = 1e-4,
        };
        return Screener.Run(model, new(cohort.Ids, set), set, options, job).Markers.Zip(counts);
    }

    private double Hazard(double rate, double time) =>
        !IsLogistic ? rate * time
        : Model == "po" ? Math.Log(1 + rate * time)
        : Visits * time / FollowUp * Math.Log(1 + rate);

    private double Time(double rate, double hazard) =>
        Model == "po" ? (Math.Exp(hazard) - 1) / rate : hazard / Hazard(rate, 1);
}

/// <summary>Genotypes given by the positions of their heterozygotes; everyone else has no copy.</summary>
internal sealed class CarrierLists(IReadOnlyList<string> subjects, IReadOnlyList<int[]> carriers) : MarkerSet
{
    public override IReadOnlyList<string> Subjects => subjects;

    public override int Count => carriers.Count;

    public override IEnumerable<Marker> Markers => Enumerable.Repeat(new Marker("rare"), Count);

    public override bool IsGenotypes => true;

    internal override long BytesPerMarker => GenotypeBlock.BytesFor(subjects.Count);

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        var block = new GenotypeBlock(subjects.Count, count, spent);
        for (int j = 0; j < count; j++)
        {
            Span<byte> calls = block.Row(j).Span;
            calls.Fill(byte.MaxValue);
            foreach (int position in carriers[first + j])
                calls[position / 4] &= (byte)~(1 << (position % 4 * 2));
        }

        return block;
    }
}
