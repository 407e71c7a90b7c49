namespace GpuSurv.Kernels;

/// <summary>
/// Proportional hazards on subjects whose covariates change. A row is a segment in which they stay the same. With
/// u = exp(η) and a segment's parts A, D and W of the baseline's sums over the three stretches, a subject's
/// log-likelihood is −ΣuA + f(ΣuD) − f(ΣuW), with f as in <see cref="HazardRows{THazard}"/>. Only f joins segments: the
/// loss's Hessian is that of a sum over rows, plus c·gg' for each f, where c = ∓weight·f″ and g is the gradient of its
/// sum. A subject's segments are neighbours, but may lie in two chunks, so each step is a launch of its own.
/// </summary>
internal struct HistoryTerms
{
    /// <summary>
    /// For the event and the window stretch: at a subject's first segment in it, how many it has there. Otherwise 0.
    /// </summary>
    public required DoubleRows Lengths;

    /// <summary><see cref="ArraysPerStretch"/> for the event and the window stretch of each fit.</summary>
    public required DoubleRows Arrays;

    /// <summary>By fit, u.</summary>
    public required DoubleRows Risks;
    public required int Stretches;
    public required int Extras;

    public static int ArraysPerStretch(int extras) => 4 + extras;

    public readonly Doubles LengthsIn(int stretch) => Lengths[stretch - Stretch.Event];

    /// <summary>The segment's own uD or uW.</summary>
    public readonly Doubles Part(int fit, int stretch) => Of(fit, stretch)[0];

    /// <summary>The subject's c, where it has several segments in the stretch. Otherwise 0.</summary>
    public readonly Doubles Coupling(int fit, int stretch) => Of(fit, stretch)[1];

    /// <summary>√|c| times the part, as it was when the fit's curvature was last refreshed.</summary>
    public readonly Doubles ScaledPart(int fit, int stretch) => Of(fit, stretch)[2];

    /// <summary>The subject's sum of the parts, and then its derivative by each extra.</summary>
    public readonly DoubleRows Sums(int fit, int stretch) => Of(fit, stretch).From(3);

    private readonly DoubleRows Of(int fit, int stretch) =>
        Arrays.From(((long)fit * (Stretches - Stretch.Event) + stretch - Stretch.Event) * ArraysPerStretch(Extras));
}

/// <summary>Each segment's risk and its parts of the sums.</summary>
internal struct SegmentPartsKernel<THazard> : IKernel
    where THazard : struct, IHazard
{
    public required HazardRows<THazard> Rows;
    public required HistoryTerms History;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        THazard hazard = Rows.Hazard;
        Doubles constants = Rows.Prepare<T, V>(team, chunk);
        Rows.Stage<T, V>(team, chunk, constants);
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V u = Elementary.Exp(team.Load(Rows.Terms.Predictor[chunk.Fit], i));
            team.Store(History.Risks[chunk.Fit], i, u);
            for (int stretch = Stretch.Event; stretch < Rows.Stretches; stretch++)
            {
                V part = u * hazard.Value<T, V>(team, constants, stretch, i);
                team.Store(History.Part(chunk.Fit, stretch), i, part);
                team.Store(History.Sums(chunk.Fit, stretch)[0], i, part);
            }
        }
    }
}

/// <summary>The derivatives of each segment's parts by the extras.</summary>
internal struct SegmentGradientsKernel<THazard> : IKernel
    where THazard : struct, IHazard
{
    public required HazardRows<THazard> Rows;
    public required HistoryTerms History;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        THazard hazard = Rows.Hazard;
        Doubles constants = Rows.Constants[chunk.Slot];
        Doubles risks = History.Risks[chunk.Fit];
        for (int stretch = Stretch.Event; stretch < Rows.Stretches; stretch++)
        {
            for (int k = 0; k < History.Extras; k++)
            {
                Doubles gradient = History.Sums(chunk.Fit, stretch)[1 + k];
                for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
                    team.Store(gradient, i, team.Load(risks, i) * hazard.First<T, V>(team, constants, stretch, i, k));
            }
        }
    }
}

/// <summary>Replaces the segments' own values in some of <see cref="HistoryTerms.Sums"/> by their subject's.</summary>
internal struct SubjectSumsKernel : IKernel
{
    public required RowTerms Terms;
    public required HistoryTerms History;
    public required int FirstArray;
    public required int EndArray;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item);
        for (int stretch = Stretch.Event; stretch < History.Stretches; stretch++)
        {
            Doubles lengths = History.LengthsIn(stretch);
            DoubleRows sums = History.Sums(chunk.Fit, stretch);
            for (int first = chunk.First + team.Member; first < chunk.End; first += team.Members)
            {
                int length = (int)team.Get(lengths, first);
                int endArray = length > 1 ? EndArray : 0;
                for (int array = FirstArray; array < endArray; array++)
                {
                    double sum = 0;
                    for (int i = first; i < first + length; i++)
                        sum += team.Get(sums[array], i);
                    for (int i = first; i < first + length; i++)
                        team.Set(sums[array], i, sum);
                }
            }
        }
    }
}

/// <summary>
/// The loss and its first derivatives. It leaves the rows' derivatives as <see cref="HazardScoreKernel{THazard}"/>
/// does, but for the c of a stretch with several segments, which goes to <see cref="HistoryTerms.Coupling"/>.
/// </summary>
internal struct HistoryScoreKernel<THazard> : IKernel
    where THazard : struct, IHazard
{
    public required HazardRows<THazard> Rows;
    public required HistoryTerms History;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        THazard hazard = Rows.Hazard;
        int fit = chunk.Fit;
        Doubles constants = Rows.Constants[chunk.Slot];
        V loss = 0;
        V heldOut = 0;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V weight = team.Load(Rows.Terms.Weights[fit], i);
            V u = team.Load(History.Risks[fit], i);
            V term = -u * hazard.Value<T, V>(team, constants, Stretch.Survived, i);
            V score = term;
            team.Store(Rows.Slope(fit, Stretch.Survived), i, Elementary.Weigh(weight, u));
            for (int stretch = Stretch.Event; stretch < Rows.Stretches; stretch++)
            {
                V sign = stretch == Stretch.Event ? 1 : -1;
                V observation = team.Load(Rows.Observations[stretch - Stretch.Event], i);
                V length = team.Load(History.LengthsIn(stretch), i);
                V f = EventTerm.Of(observation, team.Load(History.Sums(fit, stretch)[0], i), out V first, out V second);
                V c = Elementary.Weigh(-sign * weight, second);

                // Every segment has its subject's f, and only the first counts it.
                term += V.IfEqual(length, 0, 0, sign * f);
                score += sign * first * team.Load(History.Part(fit, stretch), i);
                team.Store(Rows.Slope(fit, stretch), i, Elementary.Weigh(-sign * weight, first * u));
                team.Store(Rows.Curvature(fit, stretch), i, V.IfEqual(length, 1, Elementary.Weigh(c, u * u), 0));
                team.Store(History.Coupling(fit, stretch), i, V.IfEqual(length, 1, 0, c));
            }

            team.Store(Rows.Terms.Residuals[fit], i, Elementary.Weigh(-weight, score));
            loss -= Elementary.Weigh(weight, term);
            heldOut += Elementary.Weigh(team.Load(Rows.Terms.HeldOutWeights[fit], i), term);
        }

        chunk.Total(team, RowTerms.Loss, loss);
        chunk.Total(team, RowTerms.HeldOut, heldOut);
        Rows.TotalGradient<T, V>(team, chunk, constants);
    }
}

/// <summary>
/// Adds the entries of c·gg' that involve an extra to what <see cref="HazardCurvatureKernel{THazard}"/> wrote.
/// </summary>
internal struct CouplingKernel : IKernel
{
    public required RowTerms Terms;
    public required HistoryTerms History;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item);
        for (int stretch = Stretch.Event; stretch < History.Stretches; stretch++)
        {
            AddCrossTerms<T, V>(team, chunk, stretch);
            AddAmongExtras<T, V>(team, chunk, stretch);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void AddCrossTerms<T, V>(T team, in RowChunk chunk, int stretch)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows gradients = History.Sums(chunk.Fit, stretch).From(1);
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V c = team.Load(History.Coupling(chunk.Fit, stretch), i);
            V part = team.Load(History.Part(chunk.Fit, stretch), i);
            for (int k = 0; k < History.Extras; k++)
            {
                V cross = Elementary.Weigh(c, part * team.Load(gradients[k], i));
                team.Store(chunk.Factors[1 + k], i, team.Load(chunk.Factors[1 + k], i) + cross);
            }
        }
    }

    /// <summary>Each subject counts at its first segment in the stretch.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void AddAmongExtras<T, V>(T team, in RowChunk chunk, int stretch)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles lengths = History.LengthsIn(stretch);
        Doubles couplings = History.Coupling(chunk.Fit, stretch);
        DoubleRows gradients = History.Sums(chunk.Fit, stretch).From(1);
        for (int k = 0; k < History.Extras; k++)
        {
            for (int l = 0; l <= k; l++)
            {
                V products = 0;
                for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
                {
                    V c = V.IfEqual(team.Load(lengths, i), 0, 0, team.Load(couplings, i));
                    products += Elementary.Weigh(c, team.Load(gradients[k], i) * team.Load(gradients[l], i));
                }

                double sum = team.SumLanes(products);
                int place = RowTerms.FirstExtra + k * History.Extras + l;
                if (team.Member == 0)
                    team.Set(chunk.Sums, place, team.Get(chunk.Sums, place) + sum);
            }
        }
    }
}

/// <summary>Keeps <see cref="HistoryTerms.ScaledPart"/>, for the entries of c·gg' among the coefficients.</summary>
internal struct ScaledPartsKernel : IKernel
{
    public required RowTerms Terms;
    public required HistoryTerms History;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item);
        for (int stretch = Stretch.Event; stretch < History.Stretches; stretch++)
        {
            for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
            {
                V c = team.Load(History.Coupling(chunk.Fit, stretch), i);
                V part = team.Load(History.Part(chunk.Fit, stretch), i);
                team.Store(History.ScaledPart(chunk.Fit, stretch), i, Elementary.Weigh(V.Sqrt(V.Abs(c)), part));
            }
        }
    }
}

/// <summary>The subjects who have several segments in one stretch.</summary>
internal struct JoinedSegments
{
    public required int Stretch;
    public required int Count;

    /// <summary>Each one's first segment there, as a row of the design.</summary>
    public required Ints Firsts;

    /// <summary>Where that row is in the likelihood's arrays, which are padded between strata.</summary>
    public required Ints Places;
    public required Ints Lengths;
}

/// <summary>The coefficients' part of √|c|·g, which is Σ x·√|c|·part, for each of some subjects.</summary>
internal struct SegmentContrastKernel : IKernel
{
    public required HistoryTerms History;
    public required JoinedSegments Subjects;

    /// <summary>With a term for each of the subjects.</summary>
    public required Contrasts Contrasts;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Contrasts.Fits.Fits, item / Contrasts.Places);
        int place = Contrasts.PlaceOf(item);
        int subjects = place < team.Get(Contrasts.Sets.Sizes, fit) ? Subjects.Count : 0;
        Doubles column = Contrasts.Matrix.Columns[team.Get(Contrasts.Sets.Parameters[fit], place)];
        Doubles parts = History.ScaledPart(fit, Subjects.Stretch);
        for (int subject = team.Member; subject < subjects; subject += team.Members)
        {
            int first = team.Get(Subjects.Firsts, subject);
            int firstPlace = team.Get(Subjects.Places, subject);
            int length = team.Get(Subjects.Lengths, subject);
            double sum = 0;
            for (int i = 0; i < length; i++)
                sum += team.Get(column, first + i) * team.Get(parts, firstPlace + i);
            team.Set(Contrasts.Values[item], subject, sum);
        }
    }
}
