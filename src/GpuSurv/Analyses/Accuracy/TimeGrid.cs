namespace GpuSurv;

/// <summary>
/// The steps of <see cref="KnownStatusKernel"/>. Landmarks and large jumps are instants. Between them, stretches are
/// halved where the event, the visits and the leaving keep their proportions least, which is the rule's only error. The
/// number of steps does not grow with the number of subjects.
/// </summary>
internal sealed class TimeGrid
{
    private const int FirstStretches = 16;
    private const int Halvings = 160;
    private const int MostJumps = 256;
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
            instants.UnionWith([end, .. observation.All.SelectMany(process => process.LargeJumps(1.0 / MostJumps))]);
            edges.UnionWith([
                .. instants,
                .. Enumerable.Range(1, FirstStretches - 1).Select(k => end * k / FirstStretches),
            ]);
            Refine(edges, part, landmarks, observation);
        }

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

        Steps = [.. steps];
        Segments = [.. segments, steps.Count];
    }

    /// <summary>An instant starts and ends at one time.</summary>
    public (double From, double To)[] Steps { get; }

    /// <summary>As <see cref="KnownStatusKernel.Segments"/>.</summary>
    public int[] Segments { get; }

    /// <summary>A row of <see cref="TimeStep"/> for each step.</summary>
    public double[][] Masses(ObservationFit? observation) => Array.ConvertAll(Steps, step =>
        {
            double[] row = new double[TimeStep.Count];
            row[TimeStep.IsInstant] = step.From == step.To ? 1 : 0;
            if (observation is not null)
            {
                (row[TimeStep.Visits], row[TimeStep.Visits + 1]) = Within(observation.Visits, step.From, step.To);
                (row[TimeStep.DropOuts], row[TimeStep.DropOuts + 1]) = Within(observation.DropOuts, step.From, step.To);
                (row[TimeStep.Ends], row[TimeStep.Ends + 1]) = Within(observation.Ends, step.From, step.To);
            }

            return row;
        });

    private (double Mass, double HalfSquares) Within(Intensity process, double from, double to) =>
        process.Between(from, from == to, to, from == to || !instants.Contains(to));

    private void Refine(SortedSet<double> edges, ForecastPart part, double[] landmarks, ObservationFit observation)
    {
        // Past a cumulative hazard of 50 nobody is left to be wrong about.
        double Hazard(double time) => Math.Min(50, part.Hazard(time, part.Scores[part.Scores.Length / 2]));
        (double Event, double Visit, double Leave) MassesOf(double from, double to) =>
            (
                Hazard(to) - Hazard(from),
                Within(observation.Visits, from, to).Mass,
                Within(observation.DropOuts, from, to).Mass + Within(observation.Ends, from, to).Mass
            );

        // Before a landmark, errors count relative to the chance of an event that is seen by then.
        double[] visitsBy = Array.ConvertAll(landmarks, observation.Visits.Cumulative);
        double[] scales =
        [
            .. landmarks.Select(
                (time, l) => 1 / (Math.Clamp(Hazard(time), 1e-6, 1) * Math.Clamp(visitsBy[l], 1e-6, 1))
            ),
        ];

        // The order of event and visit matters only if no other visit lies between them and a landmark. The chance of
        // that is taken for a subject who comes a quarter as often as most.
        double Unvisited(double time, int landmark) =>
            Math.Exp(-Math.Abs(observation.Visits.Cumulative(time) - visitsBy[landmark]) / 4);

        PriorityQueue<(double From, double To), double> queue = new();
        void Consider(double from, double to)
        {
            double middle = from + (to - from) / 2;
            if (middle <= from || middle >= to)
                return;
            var a = MassesOf(from, middle);
            var b = MassesOf(middle, to);
            int next = ~Array.BinarySearch(landmarks, middle);
            double behind = next > 0 ? Unvisited(from, next - 1) : 0;
            double scale = next < landmarks.Length ? scales[next] : behind;
            double error =
                Math.Max(behind, next < landmarks.Length ? scale * Unvisited(to, next) : 0)
                    * Math.Abs(a.Event * b.Visit - b.Event * a.Visit)
                + scale
                    * (
                        Math.Abs(a.Leave * b.Visit - b.Leave * a.Visit)
                        + Math.Abs(a.Event * b.Leave - b.Event * a.Leave)
                    );
            if (error > Negligible)
                queue.Enqueue((from, to), -error);
        }

        foreach (var (from, to) in edges.Zip(edges.Skip(1)))
            Consider(from, to);
        for (int halving = 0; halving < Halvings && queue.TryDequeue(out var stretch, out _); halving++)
        {
            double middle = stretch.From + (stretch.To - stretch.From) / 2;
            edges.Add(middle);
            Consider(stretch.From, middle);
            Consider(middle, stretch.To);
        }
    }
}
