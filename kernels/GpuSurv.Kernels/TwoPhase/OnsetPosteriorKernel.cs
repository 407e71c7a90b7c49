namespace GpuSurv.Kernels;

/// <summary>
/// The E-step of the two-phase model. Given the onset time and how each count splits over the pieces, a subject's
/// log-likelihood is Σ events·log μ − μ·time over the pieces of both phases. This takes the posterior means of the
/// events and times, and the covariance of the scores events − μ·time, which is the missing information of Louis
/// (1982). An item is a group of subjects from one chunk of one fit.
/// </summary>
internal struct OnsetPosteriorKernel : IFloatKernel
{
    public required RowTerms Terms;
    public required PhasePieces Pieces;
    public required PhaseBlocks Blocks;
    public required OnsetIntegrals Integrals;
    public required PhaseMoments Moments;

    /// <summary>For each group of each fit, as <see cref="PhasePieces.Prepare"/> writes them.</summary>
    public required DoubleRows Rates;

    /// <summary><see cref="WorkRows"/> rows for each fit.</summary>
    public required DoubleRows Work;

    public readonly int Items => Terms.Items * Integrals.GroupsPerChunk;

    public static int WorkRows(int pieces) => 1 + 3 * pieces + PhasePieces.Triangle(pieces);

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item / Integrals.GroupsPerChunk);
        PhaseSpan span = Blocks.Of<T, V>(team, chunk);
        int inChunk = item % Integrals.GroupsPerChunk;
        int first = chunk.First + inChunk * OnsetIntegrals.GroupSize;
        int end = Math.Min(span.End, first + OnsetIntegrals.GroupSize);
        Doubles rates = Rates[(long)chunk.Slot * Integrals.GroupsPerChunk + inChunk];
        Pieces.Prepare<T, V>(team, chunk, end - first, rates);
        int group = chunk.Slot % Terms.Chunks * Integrals.GroupsPerChunk + inChunk;
        Doubles ownWork = Work[(long)chunk.Fit * WorkRows(Pieces.Count)] + team.Get(Integrals.GroupStarts, group);
        var work = new DoubleRows(ownWork, Work.Stride);
        for (int place = first; place < end; place++)
        {
            Subject subject = SubjectAt<T, V>(team, chunk.Fit, span, place, rates, work);
            Expose<T, V>(team, subject);
            Ints ranges = Integrals.Ranges[subject.Slot];
            int endWindow = team.Get(ranges, OnsetIntegrals.EndWindow);
            for (int window = team.Get(ranges, OnsetIntegrals.FirstWindow); window < endWindow; window++)
                Split<T, V>(team, subject, Integrals.Windows[window]);
            double logIntegral = NodeWeights.Normalise<T, V>(team, subject.Weights, subject.Nodes);
            double remainder = logIntegral - Average<T, V>(team, subject);
            if (team.Member == 0)
                team.Set(Moments.Remainder(chunk.Fit), subject.Slot, subject.Nodes == 0 ? 0 : remainder);
            Covary<T, V>(team, subject);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly Subject SubjectAt<T, V>(T team, int fit, PhaseSpan span, int place, Doubles rates, DoubleRows work)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        // A subject with no weight gets no nodes and no pieces, so that the team passes it with no branch.
        double weight = team.Get(Terms.Weights[fit], place) + team.Get(Terms.HeldOutWeights[fit], place);
        int used = (int)(weight > 0 ? 1.0 : 0.0);
        Ints ranges = Integrals.Ranges[span.Slot(place)];
        int onsetPieces = team.Get(ranges, OnsetIntegrals.OnsetPieces);
        double onset = team.Get(Terms.Predictor[fit], place);
        double rate = team.Get(Terms.Predictor[fit], span.Block + place);
        return new Subject
        {
            Fit = fit,
            Slot = span.Slot(place),
            Nodes = used * team.Get(ranges, OnsetIntegrals.NodeCount),
            FirstOnsetPiece = team.Get(ranges, OnsetIntegrals.FirstOnsetPiece),
            OnsetPieces = used * onsetPieces,
            Pieces = used * (onsetPieces + team.Get(ranges, OnsetIntegrals.RatePieces)),
            Leads = Integrals.Leads + team.Get(ranges, OnsetIntegrals.FirstNode),
            OnsetPredictor = onset,
            RatePredictor = rate,
            OnsetRatio = Elementary.Exp(onset),
            RateRatio = Elementary.Exp(rate),
            Rates = rates,
            Work = work,
        };
    }

    /// <summary>
    /// At each node: the piece of the onset, the time in each piece, and the log integrand but for the counts.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Expose<T, V>(T team, in Subject subject)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles times = Integrals.Times[subject.Slot];
        Doubles leads = subject.Leads;
        Reals terms = subject.Weights;
        Doubles logWeights = Integrals.LogWeights + team.Get(Integrals.Ranges[subject.Slot], OnsetIntegrals.FirstNode);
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
            Reals events = subject.Events(a);
            Reals risks = subject.Times(a);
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
            Reals events = subject.Events(a);
            Reals risks = subject.Times(a);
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
            Reals givenOnset = subject.GivenOnset(pair);
            for (int node = team.Member; node < nodes; node += team.Lanes)
                team.Store(givenOnset, node, 0);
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
        int sharedEnd = Moments.Pairs == 0 || end == first + 1 ? first : end;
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
            for (int a = first; a < sharedEnd; a++)
            {
                V events = team.Load(subject.Part(a), node) * inverse * count;
                for (int b = first; b <= a; b++)
                {
                    Reals givenOnset = subject.GivenOnset(PhasePieces.Triangle(a) + b);
                    V certain = a == b ? 1.0 : 0.0;
                    team.Store(
                        givenOnset,
                        node,
                        V.MultiplyAdd(
                            events,
                            certain - team.Load(subject.Part(b), node) * inverse,
                            team.Load(givenOnset, node)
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
        Reals weights = subject.Weights;
        int nodes = subject.Nodes;
        int scored = Moments.Pairs == 0 ? 0 : nodes;
        for (int a = 0; a < subject.Pieces; a++)
        {
            Reals events = subject.Events(a);
            Reals times = subject.Times(a);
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
                team.Set(Moments.Events(subject.Fit, k), subject.Slot, meanEvents);
                team.Set(Moments.TimeAtRisk(subject.Fit, k), subject.Slot, meanTime);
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

    /// <summary>
    /// Stores the missing information: the scores' covariance over the nodes, plus its mean given the onset.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Covary<T, V>(T team, in Subject subject)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Reals weights = subject.Weights;
        int nodes = subject.Nodes;
        int pieces = Math.Min(Moments.Pairs, subject.Pieces);
        for (int a = 0; a < pieces; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                Reals one = subject.Events(a);
                Reals other = subject.Events(b);
                Reals givenOnset = subject.GivenOnset(PhasePieces.Triangle(a) + b);
                V sum = 0;
                for (int node = team.Member; node < nodes; node += team.Lanes)
                {
                    sum = V.MultiplyAdd(
                        team.Load(weights, node),
                        V.MultiplyAdd(team.Load(one, node), team.Load(other, node), team.Load(givenOnset, node)),
                        sum
                    );
                }
                double covariance = team.SumLanes(sum);
                if (team.Member == 0)
                {
                    team.Set(
                        Moments.Missing(subject.Fit, PieceOf(subject, a), PieceOf(subject, b)),
                        subject.Slot,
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
        public int Slot;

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
        public readonly Reals Weights => new(Work.Start);

        public readonly Reals Events(int piece) => new(Work[1 + piece]);

        public readonly Reals Times(int piece) => new(Work[1 + Pieces + piece]);

        /// <summary>A piece's part of the present window's mean count.</summary>
        public readonly Reals Part(int piece) => new(Work[1 + 2 * Pieces + piece]);

        /// <summary>The covariance of two pieces' events, given the onset.</summary>
        public readonly Reals GivenOnset(int pair) => new(Work[1 + 3 * Pieces + pair]);
    }
}
