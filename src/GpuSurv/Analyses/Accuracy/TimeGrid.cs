namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// The steps of <see cref="KnownStatusKernel"/>. Landmarks and large jumps are instants. Between them, stretches are
/// halved where the event, the visits and the leaving keep their proportions least, which is the rule's only error. The
/// number of steps does not grow with the number of subjects.
/// </summary>
internal sealed class TimeGrid
{
    // Equal stretches to start from, so that a change within one is not missed by halving alone.
    private const int FirstStretches = 16;

    // The kernel's time grows with the steps. This many give the agreement with quadrature that the manual states.
    private const int MostHalvings = 160;

    // A jump is an instant of its own if it holds one part in this many of its process, as scheduled visits do.
    private const int MostJumps = 256;

    // An error in a chance that is not worth another step.
    private const double Negligible = 1e-9;

    private readonly HashSet<double> instants;

    /// <param name="part">The event model and the scores.</param>
    /// <param name="landmarks">Rising.</param>
    /// <param name="observation">Null for no weights: the grid then serves only the cumulative hazards.</param>
    /// <param name="end">The latest end of follow-up.</param>
    public TimeGrid(ForecastPart part, double[] landmarks, ObservationFit? observation, double end)
    {
        instants = [0, .. landmarks];
        SortedSet<double> edges = [.. instants];
        if (observation is not null)
        {
            instants.Add(end);
            instants.UnionWith(observation.All.SelectMany(process => process.LargeJumps(1.0 / MostJumps)));
            edges.UnionWith(instants);
            edges.UnionWith(Enumerable.Range(1, FirstStretches - 1).Select(k => end * k / FirstStretches));
            Refine(edges, new StretchError(this, part, landmarks, observation));
        }

        (Steps, Segments) = StepsBetween(edges, landmarks);
    }

    /// <summary>An instant starts and ends at one time.</summary>
    public (double From, double To)[] Steps { get; }

    /// <summary>As <see cref="KnownStatusKernel.Segments"/>.</summary>
    public int[] Segments { get; }

    /// <summary>A row of <see cref="TimeStep"/> for each step.</summary>
    public double[][] Masses(ObservationFit? observation) =>
        Array.ConvertAll(Steps, step => RowOf(step.From, step.To, observation));

    /// <summary>A process's mass in a step. An instant holds its own jump, and no stretch does.</summary>
    public (double Mass, double HalfSquares) Within(Intensity process, double from, double to)
    {
        bool isInstant = from == to;
        return process.Between(from, withFrom: isInstant, to, withTo: isInstant || !instants.Contains(to));
    }

    /// <summary>Halves the stretch with the largest error, again and again.</summary>
    private static void Refine(SortedSet<double> edges, StretchError errors)
    {
        PriorityQueue<(double From, double Middle, double To), double> queue = new();
        void Consider(double from, double to)
        {
            double middle = from + (to - from) / 2;
            if (middle <= from || middle >= to)
                return;
            double error = errors.Of(from, middle, to);
            if (error > Negligible)
                queue.Enqueue((from, middle, to), -error);
        }

        foreach ((double from, double to) in edges.Zip(edges.Skip(1)))
            Consider(from, to);
        for (int halving = 0; halving < MostHalvings && queue.Count > 0; halving++)
        {
            (double from, double middle, double to) = queue.Dequeue();
            edges.Add(middle);
            Consider(from, middle);
            Consider(middle, to);
        }
    }

    private ((double From, double To)[], int[]) StepsBetween(SortedSet<double> edges, double[] landmarks)
    {
        List<(double, double)> steps = [];
        List<int> segments = [0];
        double previous = 0;
        foreach (double edge in edges)
        {
            if (edge > 0)
                steps.Add((previous, edge));
            if (Array.BinarySearch(landmarks, edge) >= 0)
                segments.Add(steps.Count);
            if (instants.Contains(edge))
                steps.Add((edge, edge));
            previous = edge;
        }

        return ([.. steps], [.. segments, steps.Count]);
    }

    private double[] RowOf(double from, double to, ObservationFit? observation)
    {
        double[] row = new double[TimeStep.Count];
        row[TimeStep.IsInstant] = from == to ? 1 : 0;
        if (observation is null)
            return row;
        void Put(int place, Intensity process) => (row[place], row[place + 1]) = Within(process, from, to);
        Put(TimeStep.Visits, observation.Visits);
        Put(TimeStep.DropOuts, observation.DropOuts);
        Put(TimeStep.Ends, observation.Ends);
        return row;
    }
}
