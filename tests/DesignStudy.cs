using MathNet.Numerics.Distributions;

namespace GpuSurv;

/// <summary>What a study does with groups of families whose allele frequencies differ.</summary>
internal enum GroupRole
{
    /// <summary>There is one group.</summary>
    None,

    /// <summary>Two populations, with a hazard ratio of 4, and a covariate for them.</summary>
    Covariate,

    /// <summary>Two populations with one hazard, of which the second was sampled at an eighth of the rate.</summary>
    Survey,

    /// <summary>Centres with hazards of their own, as strata.</summary>
    Strata,

    /// <summary>The same centres, as clusters.</summary>
    Clusters,
}

/// <summary>Samples with clusters, sampling weights or strata, in which null markers are screened.</summary>
/// <param name="Name">For a table.</param>
/// <param name="Events">About the share of the population that has the event.</param>
internal sealed record DesignStudy(string Name, double Events)
{
    public const int Subjects = 4096;

    private const int Visits = 4;
    private const double SurveyWeight = 8;

    /// <summary>piecewise, weibull, cox or pooled.</summary>
    public string Model { get; init; } = "piecewise";

    /// <summary>In each family. Families of several are the clusters.</summary>
    public int Children { get; init; } = 1;

    /// <summary>The variance of the gamma frailty that a family shares.</summary>
    public double Frailty { get; init; }

    /// <summary>The chance that a subject with no event is sampled.</summary>
    public double Subcohort { get; init; } = 1;

    public GroupRole Role { get; init; }

    public int Groups { get; init; } = 1;

    /// <summary>Splits each group into so many strata.</summary>
    public int StrataPerGroup { get; init; } = 1;

    public bool Robust { get; init; }

    private int Families => Subjects / Children;

    /// <summary>Screens null markers in one sample, with no refit unless the test is Wald's.</summary>
    public ScreenResult Screen(int seed, int markers, double frequency, MarkerTest test = MarkerTest.Score)
    {
        var genotypes = new SimulatedSiblings(Families, Children, Groups, markers, frequency, seed);
        var options = new ScreenOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Robust = Robust,
            Test = test,
            RefitBelow = test == MarkerTest.Score ? 0 : null,
        };
        Cohort cohort = Draw(seed);
        if (Model == "pooled")
            return Survival.ScreenPooled(Visited(cohort), genotypes, options: options);
        EventModel model = Model switch
        {
            "piecewise" => new PiecewiseModel { Cuts = [1, 2] },
            "weibull" => new WeibullModel(),
            _ => new TransformationModel(),
        };
        return Survival.Screen(cohort, genotypes, options with { Model = model });
    }

    public Cohort Draw(int seed)
    {
        var random = new Random(seed);
        double[] groupRisks = [.. Enumerable.Range(0, Groups).Select(group => GroupRisk(group, random))];
        double[] frailties =
        [
            .. Enumerable
                .Range(0, Families)
                .Select(_ => Frailty > 0 ? Gamma.Sample(random, 1 / Frailty, 1 / Frailty) : 1),
        ];
        Subject[] subjects = ForAll(i => Sample(groupRisks[GroupOf(i)] * frailties[i % Families], random));
        List<Covariate> covariates =
        [
            new("x1", ForAll(i => subjects[i].Normal)),
            new("x2", ForAll(i => subjects[i].Binary)),
        ];
        if (Role == GroupRole.Covariate)
            covariates.Add(new("population", ForAll(i => (double)GroupOf(i))));
        double Weight(int i) =>
            (double.IsFinite(subjects[i].Right) ? 1 : 1 / Subcohort)
            * (Role == GroupRole.Survey && GroupOf(i) == 1 ? SurveyWeight : 1);
        string Cluster(int i) => $"{(Role == GroupRole.Clusters ? GroupOf(i) : i % Families)}";
        return new(ForAll(i => subjects[i].Left), ForAll(i => subjects[i].Right), covariates)
        {
            Ids = ForAll(i => $"s{i}"),
            Clusters = Children > 1 || Role == GroupRole.Clusters ? ForAll(Cluster) : null,
            SamplingWeights = Subcohort < 1 || Role == GroupRole.Survey ? ForAll(Weight) : null,
            Strata = Role == GroupRole.Strata ? ForAll(i => $"{GroupOf(i)}.{i % StrataPerGroup}") : null,
        };
    }

    private static T[] ForAll<T>(Func<int, T> value) => [.. Enumerable.Range(0, Subjects).Select(value)];

    /// <summary>A row for each visit, up to the one that saw the event.</summary>
    private static PooledData Visited(Cohort cohort)
    {
        int Last(int i) => (int)(double.IsFinite(cohort.Right[i]) ? cohort.Right[i] : cohort.Left[i]);
        (int Subject, int Visit)[] rows =
        [
            .. Enumerable
                .Range(0, Subjects)
                .SelectMany(i => Enumerable.Range(0, Last(i) + 1).Select(visit => (i, visit))),
        ];
        T[]? Spread<T>(IReadOnlyList<T>? values) =>
            values is null ? null : Array.ConvertAll(rows, row => values[row.Subject]);
        double[] times = Array.ConvertAll(rows, row => (double)row.Visit);
        int[] states = Array.ConvertAll(rows, row => row.Visit >= cohort.Right[row.Subject] ? 1 : 0);
        Covariate[] covariates = [.. cohort.Covariates.Select(x => new Covariate(x.Name, Spread(x.Values)!))];
        return new(Spread(cohort.Ids)!, times, states, covariates)
        {
            Clusters = Spread(cohort.Clusters),
            SamplingWeights = Spread(cohort.SamplingWeights),
            Strata = Spread(cohort.Strata),
        };
    }

    private int GroupOf(int subject) => subject % Families / (Families / Groups);

    private double GroupRisk(int group, Random random) =>
        Role switch
        {
            GroupRole.Covariate => group == 0 ? 0.4 : 1.6,
            GroupRole.Strata or GroupRole.Clusters => LogNormal.Sample(random, -0.125, 0.5),
            _ => 1,
        };

    /// <summary>Draws subjects until one is sampled. Each is seen at two to four yearly visits.</summary>
    private Subject Sample(double risk, Random random)
    {
        while (true)
        {
            double normal = Normal.Sample(random, 0, 1);
            double binary = random.NextDouble() < 0.1 ? 1 : 0;
            double rate = -Math.Log(1 - Events) / Visits * risk * Math.Exp(0.5 * normal + 1.2 * binary);
            double time = Exponential.Sample(random, rate);
            int visits = random.Next(2, Visits + 1);
            if (time <= visits)
                return new(Math.Floor(time), Math.Floor(time) + 1, normal, binary);
            if (random.NextDouble() < Subcohort)
                return new(visits, double.PositiveInfinity, normal, binary);
        }
    }

    private readonly record struct Subject(double Left, double Right, double Normal, double Binary);
}
