using GpuSurv.Engine.Samples;
using GpuSurv.Families.Effects;
using GpuSurv.Studies;

namespace GpuSurv.Tests;

/// <summary>
/// A small random data set for the mixed or the panel model. Covariate z changes once if there is a history.
/// </summary>
internal sealed record EffectCase(int Seed, bool Panel)
{
    public int Clusters { get; init; } = 40;

    /// <summary>Subjects in a cluster; 1 for panel counts.</summary>
    public int Size { get; init; } = Panel ? 1 : 3;

    public int Types { get; init; } = 1;

    public string[] Slopes { get; init; } = [];

    public string[] Transforms { get; init; } = ["ph", "ph"];

    public bool Changing { get; init; }

    public bool Continuous { get; init; }

    public double ExactShare { get; init; }

    public double Spread { get; init; } = 0.8;

    public double Rate { get; init; } = Panel ? 1 : 0.3;

    public int? Nodes { get; init; }

    public string[] Shared { get; init; } = [];

    public int Strata { get; init; } = 1;

    /// <summary>Whether the members of a cluster lie in different strata.</summary>
    public bool Crossing { get; init; }

    /// <summary>How far the offset ranges on either side of 1; 0 for no offset.</summary>
    public double Offset { get; init; }

    /// <summary>Whether the clusters have sampling weights.</summary>
    public bool Sampled { get; init; }

    /// <summary>How many subjects of a panel form one independent cluster.</summary>
    public int PanelCluster { get; init; } = 1;

    public bool Robust { get; init; }

    public MixedModel Model =>
        new()
        {
            TypeTransforms = Enumerable
                .Range(0, Types)
                .ToDictionary(TypeName, type => Transform.Parse(Transforms[type])),
            RandomSlopes = Slopes,
            SharedCovariates = Shared,
            Nodes = Nodes,
        };

    public static string TypeName(int type) => $"{(char)('a' + type)}";

    public int StratumOf(Person who) => (Crossing ? who.Number : who.Cluster) % Strata;

    public double OffsetOf(Person who) => Offset == 0 ? 0 : 1 + Offset * Math.Sin(who.Number);

    public double WeightOf(Person who) => Sampled ? 1 + who.Cluster % 5 : 1;

    /// <summary>Settings drawn at random, many of them with too few data.</summary>
    public static EffectCase Any(int seed)
    {
        var random = new RandomSource(seed, 1);
        T Pick<T>(params T[] choices) => choices[random.Index(choices.Length)];
        bool panel = seed % 2 == 1;
        return new(seed, panel)
        {
            Clusters = Pick(3, 8, 20, 40),
            Size = panel ? 1 : Pick(1, 2, 5),
            Types = Pick(1, 2),
            Slopes = Pick<string[]>([], [], [], [], ["x"], ["z"]),
            Transforms = panel ? ["ph", "ph"] : [Pick("ph", "po", "boxcox:2"), Pick("ph", "log:3")],
            Changing = random.Bernoulli(0.3),
            Continuous = random.Bernoulli(0.5),
            ExactShare = Pick(0, 0, 0.3, 1),
            Spread = Pick(0, 0.5, 1.5),
            Rate = Pick(0.1, 0.4, 2),
        };
    }

    public (Person[] People, Seen[] Observations) Draw()
    {
        var random = new RandomSource(Seed);
        List<Person> people = [];
        List<Seen> seen = [];
        for (int cluster = 0; cluster < Clusters; cluster++)
        {
            double shared = Spread * random.Normal();
            double[][] own =
            [
                .. Enumerable
                    .Range(0, Types)
                    .Select(_ => new[] { Panel && Types > 1 ? Spread * random.Normal() : 0, Slope("x"), Slope("z") }),
            ];
            for (int member = 0; member < Size; member++)
            {
                double z = random.Normal();
                var person = new Person(
                    people.Count,
                    cluster,
                    random.Normal(0.5, 0.8),
                    z,
                    Changing ? random.Normal() : z,
                    Continuous ? random.Uniform(0, 3) : 1 + random.Index(2)
                );
                people.Add(person);
                double[] visits = Continuous
                    ? random.Times(3, 0, 3)
                    : [.. new double[] { 1, 2, 3 }.Where(time => time == 3 || random.Bernoulli(0.8))];
                for (int type = 0; type < Types; type++)
                {
                    double[] b = own[Panel ? type : 0];
                    double level = Math.Exp(Offset * Math.Sin(person.Number) + 0.4 * Math.Sin(StratumOf(person)));
                    double Hazard(double value) =>
                        Rate * level * Math.Exp(shared + b[0] + (0.4 + b[1]) * person.X + (b[2] - 0.3) * value);
                    double Sum(double time) =>
                        Hazard(person.Before) * Math.Min(time, person.Change)
                        + Hazard(person.After) * Math.Max(0, time - person.Change);
                    if (Panel)
                    {
                        seen.AddRange(
                            visits.Zip(visits.Prepend(0), (time, before) =>
                                new Seen(person, type, before, time, random.Poisson(Sum(time) - Sum(before)))
                            )
                        );
                        continue;
                    }

                    double needed = Transform.Parse(Transforms[type]).Inverse(random.Exponential()),
                        early = Sum(person.Change);
                    double when =
                        needed < early
                            ? needed / Hazard(person.Before)
                            : person.Change + (needed - early) / Hazard(person.After);
                    (double left, double right) =
                        when < 3 && random.Bernoulli(ExactShare) ? (when, when) : SimulatedVisits.Bracket(when, visits);
                    seen.Add(new(person, type, left, right, 0));
                }
            }
        }

        return ([.. people], [.. seen]);
        double Slope(string name) => Slopes.Contains(name) ? 0.8 * Spread * random.Normal() : 0;
    }

    public Cohort Cohort()
    {
        (Person[] people, Seen[] seen) = Draw();
        return new([.. seen.Select(s => s.From)], [.. seen.Select(s => s.To)], Covariates([.. seen.Select(s => s.Who)]))
        {
            Ids = [.. seen.Select(s => $"{s.Who.Number}")],
            Clusters = [.. seen.Select(s => $"{s.Who.Cluster}")],
            EventTypes = [.. seen.Select(s => TypeName(s.Type))],
            Strata = Strata == 1 ? null : [.. seen.Select(s => $"{StratumOf(s.Who)}")],
            Offset = Offset == 0 ? null : new("score", [.. seen.Select(s => OffsetOf(s.Who))]),
            SamplingWeights = Sampled ? [.. seen.Select(s => WeightOf(s.Who))] : null,
            History = History(people),
        };
    }

    public PanelCounts Counts()
    {
        (Person[] people, Seen[] seen) = Draw();
        return new(
            [.. people.Select(p => $"{p.Number}")],
            [.. seen.Select(s => new PanelVisit(s.Who.Number, s.To, s.Count, TypeName(s.Type)))],
            Covariates(people)
        )
        {
            Strata = Strata == 1 ? null : [.. people.Select(p => $"{StratumOf(p)}")],
            Offset = Offset == 0 ? null : new("score", [.. people.Select(OffsetOf)]),
            SamplingWeights = Sampled ? [.. people.Select(WeightOf)] : null,
            Clusters = PanelCluster == 1 ? null : [.. people.Select(p => $"{p.Number / PanelCluster}")],
            History = History(people),
        };
    }

    public FitResult Fit(
        BackendKind backend = BackendKind.Cpu,
        int bootstrap = 0,
        int threads = 1,
        bool doubles = false
    ) =>
        Panel
            ? Survival.FitPanel(
                Counts().ByVisit(),
                new()
                {
                    RandomSlopes = Slopes,
                    SharedCovariates = Shared,
                    Nodes = Nodes,
                    Robust = Robust,
                    Backend = backend,
                    Threads = threads,
                    Bootstrap = bootstrap,
                    DoublePrecision = doubles,
                }
            )
            : Survival.Fit(
                Cohort(),
                new()
                {
                    Model = Model,
                    Robust = Robust,
                    Backend = backend,
                    Threads = threads,
                    Bootstrap = bootstrap,
                    DoublePrecision = doubles,
                }
            );

    private Covariate[] Covariates(Person[] people) =>
        [
            new("x", [.. people.Select(p => p.X)]),
            .. Changing ? [] : new Covariate[] { new("z", [.. people.Select(p => p.Before)]) },
        ];

    private CovariateHistory? History(Person[] people) =>
        !Changing
            ? null
            : new(
                [.. people.SelectMany(p => new[] { $"{p.Number}", $"{p.Number}" })],
                [.. people.SelectMany(p => new[] { 0, p.Change })],
                [new("z", [.. people.SelectMany(p => new[] { p.Before, p.After })])]
            );
}

/// <summary>A subject, whose z goes from one value to another just after a time.</summary>
internal sealed record Person(int Number, int Cluster, double X, double Before, double After, double Change);

/// <summary>An event's interval, or a count between two visits.</summary>
internal sealed record Seen(Person Who, int Type, double From, double To, int Count);
