namespace GpuSurv.Kernels;

/// <summary>
/// The E-step of the two-phase model. Given the onset time and how each count splits over the pieces, a subject's
/// log-likelihood is Σ events·log μ − μ·time over the pieces of both phases. This takes the posterior means of the
/// events and times, and the covariance of the scores events − μ·time, which is the missing information of Louis
/// (1982). An item is a group of subjects of one fit.
/// </summary>
internal struct OnsetPosteriorKernel : IKernel
{
    public required RowTerms Terms;
    public required PhasePieces Pieces;
    public required OnsetIntegrals Integrals;
    public required PhaseMoments Moments;

    /// <summary>Where the predictors of the rate follow those of the onset.</summary>
    public required int SecondPhase;

    /// <summary>For each group of each fit, as <see cref="PhasePieces.Prepare"/> writes them.</summary>
    public required DoubleRows Rates;

    /// <summary><see cref="WorkRows"/> rows for each fit.</summary>
    public required DoubleRows Work;

    public readonly int Items => Terms.Fits.Count * Integrals.Groups;

    public static int WorkRows(int pieces) => 1 + 3 * pieces + PhasePieces.Triangle(pieces);

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Terms.Fits.Fits, item / Integrals.Groups);
        int group = item % Integrals.Groups;
        Doubles rates = Rates[(long)fit * Integrals.Groups + group];
        Pieces.Prepare<T, V>(team, fit, Terms.Parameters[fit] + Terms.Coefficients, rates);
        var work = new DoubleRows(
            Work[(long)fit * WorkRows(Pieces.Count)] + team.Get(Integrals.GroupStarts, group),
            Work.Stride
        );
        int end = Math.Min(Integrals.Subjects, (group + 1) * OnsetIntegrals.GroupSize);
        for (int i = group * OnsetIntegrals.GroupSize; i < end; i++)
        {
            Ints ranges = Integrals.Ranges[i];
            int used = (int)(team.Get(Terms.Weights[fit], i) + team.Get(Terms.HeldOutWeights[fit], i) > 0 ? 1.0 : 0.0);
            double onset = team.Get(Terms.Predictor[fit], i);
            double rate = team.Get(Terms.Predictor[fit], SecondPhase + i);
            var subject = new Subject
            {
                Fit = fit,
                Row = i,
                Nodes = used * team.Get(ranges, OnsetIntegrals.NodeCount),
                FirstOnsetPiece = team.Get(ranges, OnsetIntegrals.FirstOnsetPiece),
                OnsetPieces = used * team.Get(ranges, OnsetIntegrals.OnsetPieces),
                Pieces =
                    used * (team.Get(ranges, OnsetIntegrals.OnsetPieces) + team.Get(ranges, OnsetIntegrals.RatePieces)),
                Leads = Integrals.Leads + team.Get(ranges, OnsetIntegrals.FirstNode),
                OnsetPredictor = onset,
                RatePredictor = rate,
                OnsetRatio = Elementary.Exp(onset),
                RateRatio = Elementary.Exp(rate),
                Rates = rates,
                Work = work,
            };
            Expose<T, V>(team, subject);
            for (
                int window = team.Get(ranges, OnsetIntegrals.FirstWindow);
                window < team.Get(ranges, OnsetIntegrals.EndWindow);
                window++
            )
            {
                Split<T, V>(team, subject, Integrals.Windows[window]);
            }
            double logIntegral = NodeWeights.Normalise<T, V>(team, subject.Weights, subject.Nodes);
            double offset = logIntegral - Average<T, V>(team, subject);
            if (team.Member == 0)
                team.Set(Moments.Offset(fit), i, subject.Nodes == 0 ? 0 : offset);
            Covary<T, V>(team, subject);
        }
    }

    /// <summary>
    /// At each node: the piece of the onset, the time in each piece, and the log integrand but for the counts.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Expose<T, V>(T team, in Subject subject)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles times = Integrals.Times[subject.Row];
        Doubles leads = subject.Leads;
        Doubles terms = subject.Weights;
        Doubles logWeights = Integrals.LogWeights + team.Get(Integrals.Ranges[subject.Row], OnsetIntegrals.FirstNode);
        int nodes = subject.Nodes;
        for (int node = team.Member; node < nodes; node += team.Lanes)
            team.Store(terms, node, team.Load(logWeights, node));
        for (int a = 0; a < subject.OnsetPieces; a++)
        {
            int k = subject.FirstOnsetPiece + a;
            double seen = team.Get(times, OnsetIntegrals.Seen);
            V shortest = seen - team.Get(Pieces.Ends, k);
            V longest = Scalar.Min(seen - team.Get(Pieces.Starts, k), team.Get(times, OnsetIntegrals.Gap));
            V hazard = subject.OnsetRatio * team.Get(subject.Rates, k);
            V logHazard = subject.OnsetPredictor + team.Get(subject.Rates, Pieces.Count + k);
            Doubles events = subject.Events(a);
            Doubles risks = subject.Times(a);
            for (int node = team.Member; node < nodes; node += team.Lanes)
            {
                V lead = team.Load(leads, node);
                V time = Elementary.Max<V>(longest - Elementary.Max(lead, shortest), 0);
                V inside = V.IfLess(lead, shortest, 0, V.IfLess(lead, longest, 1, 0));
                team.Store(events, node, inside);
                team.Store(risks, node, time);
                team.Store(terms, node, V.MultiplyAdd(inside, logHazard, team.Load(terms, node)) - hazard * time);
            }
        }

        for (int a = subject.OnsetPieces; a < subject.Pieces; a++)
        {
            int k = Pieces.Onset + a - subject.OnsetPieces;
            V start = team.Get(Pieces.Starts, k);
            V end = team.Get(Pieces.Ends, k);
            V followUp = team.Get(times, OnsetIntegrals.FollowUp);
            V rate = subject.RateRatio * team.Get(subject.Rates, k);
            Doubles events = subject.Events(a);
            Doubles risks = subject.Times(a);
            for (int node = team.Member; node < nodes; node += team.Lanes)
            {
                V time = Elementary.Max<V>(Elementary.Min(team.Load(leads, node) + followUp, end) - start, 0);
                team.Store(events, node, 0);
                team.Store(risks, node, time);
                team.Store(terms, node, team.Load(terms, node) - rate * time);
            }
        }

        int pairs = Math.Min(Moments.Pairs, PhasePieces.Triangle(subject.Pieces));
        for (int pair = 0; pair < pairs; pair++)
        {
            Doubles spread = subject.Spread(pair);
            for (int node = team.Member; node < nodes; node += team.Lanes)
                team.Store(spread, node, 0);
        }
    }

    /// <summary>
    /// Adds a window's count to the integrand. Given the onset, it splits over the pieces as a multinomial.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Split<T, V>(T team, in Subject subject, Doubles window)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V from = team.Get(window, OnsetIntegrals.From);
        V to = team.Get(window, OnsetIntegrals.To);
        V length = team.Get(window, OnsetIntegrals.Length);
        V count = team.Get(window, OnsetIntegrals.Events);
        int first = subject.OnsetPieces + (int)team.Get(window, OnsetIntegrals.FirstPiece);
        int end = subject.OnsetPieces + (int)team.Get(window, OnsetIntegrals.EndPiece);
        int shift = Pieces.Onset - subject.OnsetPieces;
        int spreadEnd = Moments.Pairs == 0 || end == first + 1 ? first : end;
        for (int node = team.Member; node < subject.Nodes; node += team.Lanes)
        {
            V lead = team.Load(subject.Leads, node);
            V mean = 0;
            for (int a = first; a < end; a++)
            {
                V pieceEnd = team.Get(Pieces.Ends, shift + a);
                V overlap = Elementary.Min(
                    Elementary.Min(lead + to, pieceEnd) - team.Get(Pieces.Starts, shift + a),
                    Elementary.Min(pieceEnd - (lead + from), length)
                );
                V part = Elementary.Max<V>(overlap, 0) * team.Get(subject.Rates, shift + a);
                team.Store(subject.Part(a), node, part);
                mean += part;
            }

            V inverse = 1 / mean;
            for (int a = first; a < end; a++)
            {
                team.Store(
                    subject.Events(a),
                    node,
                    V.MultiplyAdd(team.Load(subject.Part(a), node) * inverse, count, team.Load(subject.Events(a), node))
                );
            }
            for (int a = first; a < spreadEnd; a++)
            {
                V events = team.Load(subject.Part(a), node) * inverse * count;
                for (int b = first; b <= a; b++)
                {
                    Doubles spread = subject.Spread(PhasePieces.Triangle(a) + b);
                    V certain = a == b ? 1.0 : 0.0;
                    team.Store(
                        spread,
                        node,
                        V.MultiplyAdd(
                            events,
                            certain - team.Load(subject.Part(b), node) * inverse,
                            team.Load(spread, node)
                        )
                    );
                }
            }

            team.Store(
                subject.Weights,
                node,
                V.MultiplyAdd(count, Elementary.Log(mean) + subject.RatePredictor, team.Load(subject.Weights, node))
            );
        }
    }

    /// <summary>
    /// Stores the posterior means and leaves each node's centred score in place of its events. Returns the expected
    /// log-likelihood.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly double Average<T, V>(T team, in Subject subject)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double expected = 0;
        Doubles weights = subject.Weights;
        int nodes = subject.Nodes;
        int scored = Moments.Pairs == 0 ? 0 : nodes;
        for (int a = 0; a < subject.Pieces; a++)
        {
            Doubles events = subject.Events(a);
            Doubles times = subject.Times(a);
            V eventSum = 0;
            V timeSum = 0;
            for (int node = team.Member; node < nodes; node += team.Lanes)
            {
                eventSum = V.MultiplyAdd(team.Load(weights, node), team.Load(events, node), eventSum);
                timeSum = V.MultiplyAdd(team.Load(weights, node), team.Load(times, node), timeSum);
            }

            int k = PieceOf(subject, a);
            double meanEvents = team.SumLanes(eventSum);
            double meanTime = team.SumLanes(timeSum);
            double rate =
                team.Get(subject.Rates, k) * (a < subject.OnsetPieces ? subject.OnsetRatio : subject.RateRatio);
            double logRate =
                team.Get(subject.Rates, Pieces.Count + k)
                + (a < subject.OnsetPieces ? subject.OnsetPredictor : subject.RatePredictor);
            expected += meanEvents * logRate - meanTime * rate;
            if (team.Member == 0)
            {
                team.Set(Moments.Events(subject.Fit, k), subject.Row, meanEvents);
                team.Set(Moments.TimeAtRisk(subject.Fit, k), subject.Row, meanTime);
            }

            for (int node = team.Member; node < scored; node += team.Lanes)
            {
                team.Store(
                    events,
                    node,
                    team.Load(events, node) - meanEvents - (team.Load(times, node) - meanTime) * rate
                );
            }
        }

        return expected;
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Covary<T, V>(T team, in Subject subject)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles weights = subject.Weights;
        int nodes = subject.Nodes;
        int pieces = Math.Min(Moments.Pairs, subject.Pieces);
        for (int a = 0; a < pieces; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                Doubles one = subject.Events(a);
                Doubles other = subject.Events(b);
                Doubles spread = subject.Spread(PhasePieces.Triangle(a) + b);
                V sum = 0;
                for (int node = team.Member; node < nodes; node += team.Lanes)
                {
                    sum = V.MultiplyAdd(
                        team.Load(weights, node),
                        V.MultiplyAdd(team.Load(one, node), team.Load(other, node), team.Load(spread, node)),
                        sum
                    );
                }
                double covariance = team.SumLanes(sum);
                if (team.Member == 0)
                {
                    team.Set(
                        Moments.Missing(subject.Fit, PieceOf(subject, a), PieceOf(subject, b)),
                        subject.Row,
                        covariance
                    );
                }
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly int PieceOf(in Subject subject, int a) =>
        a + (a < subject.OnsetPieces ? subject.FirstOnsetPiece : Pieces.Onset - subject.OnsetPieces);

    /// <summary>One subject of one fit. Its pieces are numbered among those that its onset time bears on.</summary>
    private struct Subject
    {
        public int Fit;
        public int Row;

        /// <summary>Padded. None for a subject with no event or no weight.</summary>
        public int Nodes;
        public int FirstOnsetPiece;
        public int OnsetPieces;
        public int Pieces;
        public Doubles Leads;
        public double OnsetPredictor;
        public double RatePredictor;
        public double OnsetRatio;
        public double RateRatio;
        public Doubles Rates;
        public DoubleRows Work;

        /// <summary>The log integrand, and then the posterior.</summary>
        public readonly Doubles Weights => Work.Start;

        public readonly Doubles Events(int piece) => Work[1 + piece];

        public readonly Doubles Times(int piece) => Work[1 + Pieces + piece];

        /// <summary>A piece's part of the present window's mean count.</summary>
        public readonly Doubles Part(int piece) => Work[1 + 2 * Pieces + piece];

        /// <summary>The covariance of two pieces' events, given the onset.</summary>
        public readonly Doubles Spread(int pair) => Work[1 + 3 * Pieces + pair];
    }
}
