namespace GpuSurv.Kernels;

/// <summary>
/// The chain rule for a block's log-likelihood given its effects: the score ∇ℓ at each node, and the posterior mean of
/// the Hessian ∇²ℓ. An episode's ℓ depends on the cumulative hazards H₀ and H₁ of its two stretches, where
/// <code>
/// H_h  = Σ_strands e_s·m_sh                    e_s = exp(Σ_terms z_st·b_t)
/// m_sh = Σ_pieces exp(β'x)·(Λ(to) − Λ(from))   b_t = Σ_variables L_tv·u_v
/// </code>
/// The table gives ℓ_h and ℓ_hk, the derivatives by the H, and the frailties e. The coefficients β and the baseline's
/// values Λ act through the masses m, in which β'x includes any offset, and the loadings L through the effects b.
/// Mass 2s + h is that of an episode's strand s in stretch h.
/// </summary>
internal struct ConditionalDerivatives<T, V>
    where T : struct, ITeam<V>
    where V : struct, ILanes<V>
{
    private const int MostTerms = EffectKernel.Dimensions;

    // Where the scratch rows of each kind begin. The methods of the same names say what they hold.
    private const int HazardSlopeRows = 0;
    private const int CrossDerivativeRows = HazardSlopeRows + 2 * MostTerms;
    private const int EffectScoreRows = CrossDerivativeRows + 2 * MostTerms;
    private const int EffectHessianRows = EffectScoreRows + MostTerms;
    private const int SpareRows = EffectHessianRows + MostTerms * MostTerms;

    public required T Team;
    public required ClusterTables Data;
    public required InformationCoordinates Coordinates;
    public required int Width;
    public required Doubles Scratch;

    /// <summary>Takes the block's ∇ℓ.</summary>
    public required ScoreTable<T, V> Scores;

    /// <summary>∇m for each mass of the episode, as sparse vectors end to end.</summary>
    public required Doubles GradientValues;
    public required Ints GradientCoordinates;
    public required Ints GradientStarts;

    // The block that is being read, and the coordinate of the first entry of its factor L.
    private BlockTable table;
    private int firstOwnLoading;

    private readonly OwnRows<T, V> Rows => new(Team, Width);

    /// <summary>How many loadings act in a block: any shared one, and then the entries of its factor by rows.</summary>
    private readonly int Loadings => Coordinates.SharedEffects + Data.Terms * (Data.Terms + 1) / 2;

    /// <param name="block">Counted within its cluster.</param>
    /// <param name="posterior">Its rows.</param>
    [MethodImpl(AggressiveOptimization)]
    public void BeginBlock(int block, BlockTable posterior)
    {
        table = posterior;
        int shared = Coordinates.SharedEffects;
        firstOwnLoading = Coordinates.FirstLoading + shared + block * (Loadings - shared);
        for (int term = 0; term < Data.Terms; term++)
        {
            Rows.Clear(EffectScore(term));
            for (int other = 0; other < Data.Terms; other++)
                Rows.Clear(EffectHessian(term, other));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public readonly void AddEpisode(int episode, EpisodeTable own, HalfMatrix<T, V> hessian)
    {
        int firstStrand = Team.Get(Data.StrandStarts, episode);
        int strands = Team.Get(Data.StrandStarts, episode + 1) - firstStrand;
        Ints coefficients = Data.CoefficientsOf<T, V>(Team, episode);
        for (int mass = 0; mass < 2 * strands; mass++)
            DifferentiateMass(firstStrand, mass, coefficients, own, hessian);
        AddAmongMasses(strands, own, hessian);
        for (int term = 0; term < Data.Terms; term++)
        {
            DifferentiateByEffect(term, firstStrand, strands, own);
            AddBetweenEffectAndMasses(term, firstStrand, strands, own, hessian);
        }
    }

    /// <summary>From the effects to the loadings: ∂ℓ/∂L_tv = u_v·∂ℓ/∂b_t, and likewise twice.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void EndBlock(HalfMatrix<T, V> hessian)
    {
        OwnRows<T, V> rows = Rows;
        Reals weighted = Spare(0);
        for (int place = 0; place < Loadings; place++)
        {
            BlockLoading loading = LoadingAt(place);
            Reals variable = table.Variable(loading.Variable);
            rows.Multiply(Scores.Row(loading.Coordinate), EffectScore(loading.Term), variable);
            rows.Multiply(weighted, table.Weights, variable);
            Doubles target = hessian.Row(loading.Coordinate);
            for (int otherPlace = 0; otherPlace < Loadings; otherPlace++)
            {
                BlockLoading other = LoadingAt(otherPlace);
                Reals curvature = EffectHessian(loading.Term, other.Term);
                double mean = rows.Dot(weighted, curvature, table.Variable(other.Variable));
                hessian.Add(target, other.Coordinate, mean / 2);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    public readonly Reals Spare(int row) => ScratchRow(SpareRows + row);

    [MethodImpl(AggressiveInlining)]
    private readonly BlockLoading LoadingAt(int place)
    {
        int entry = place - Coordinates.SharedEffects;
        int term = 0;
        while ((term + 1) * (term + 2) / 2 <= entry)
            term++;
        int coordinate = entry < 0 ? Coordinates.FirstLoading : firstOwnLoading + entry;
        int variable = entry < 0 ? EffectKernel.Dimensions : entry - term * (term + 1) / 2;
        return new(coordinate, term, variable);
    }

    [MethodImpl(AggressiveInlining)]
    private readonly Reals ScratchRow(int row) => new(Scratch + row * Width);

    /// <summary>∂H_h/∂b_t of the episode.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly Reals HazardSlope(int term, int stretch) => ScratchRow(HazardSlopeRows + 2 * term + stretch);

    /// <summary>∂ℓ_h/∂b_t of the episode.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly Reals CrossDerivative(int term, int stretch) =>
        ScratchRow(CrossDerivativeRows + 2 * term + stretch);

    /// <summary>∂ℓ/∂b_t of the block so far.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly Reals EffectScore(int term) => ScratchRow(EffectScoreRows + term);

    /// <summary>∂²ℓ/∂b_t∂b_r of the block so far.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly Reals EffectHessian(int term, int other) =>
        ScratchRow(EffectHessianRows + term * MostTerms + other);

    /// <summary>Where a mass's gradient begins, and that of the mass before it ends.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly int Start(int mass) => Team.Get(GradientStarts, mass);

    /// <summary>
    /// Lists ∇m: the coefficients, then the values at each piece's ends. With ∂ℓ/∂m = ℓ_h·e_s, it adds ∂ℓ/∂m·∇m to the
    /// score and E[∂ℓ/∂m]·∇²m to the Hessian.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void DifferentiateMass(
        int firstStrand,
        int mass,
        Ints coefficients,
        EpisodeTable own,
        HalfMatrix<T, V> hessian
    )
    {
        OwnRows<T, V> rows = Rows;
        int strand = firstStrand + (mass >> 1);
        int start = Start(mass);
        int end = start;
        Reals byMass = Spare(0);
        double meanByMass = 0;
        int endPiece = Team.Get(Data.PieceStarts, strand + 1);
        for (int piece = Team.Get(Data.PieceStarts, strand); piece < endPiece; piece++)
        {
            Ints slots = Data.SlotsOf(piece) + (mass & 1);
            if (HoldsNoJump(Team.Get(slots, 0), Team.Get(slots, 1)))
                continue;

            // A mass with no jump in it needs no work at the nodes, so that waits for the first piece that has one.
            if (end == start)
            {
                rows.Multiply(byMass, own.FirstDerivative(mass & 1), own.Frailty(mass >> 1));
                meanByMass = rows.Dot(table.Weights, byMass);
                for (int j = 0; j < Data.Covariates; j++)
                    end = List(end, Coordinates.Groups + Team.Get(coefficients, j), 0);
            }

            end = AddPiece(piece, slots, start, end, meanByMass, hessian);
        }

        Team.Set(GradientStarts, mass + 1, end);
        for (int at = start; at < end; at++)
            rows.Add(Scores.Row(Team.Get(GradientCoordinates, at)), Team.Get(GradientValues, at), byMass);
    }

    [MethodImpl(AggressiveInlining)]
    private readonly bool HoldsNoJump(int from, int to) =>
        Team.Get(Coordinates.Reached, from) == Team.Get(Coordinates.Reached, to)
        && Team.Get(Coordinates.Share, from) == Team.Get(Coordinates.Share, to);

    /// <summary>
    /// A piece's mass p = exp(β'x)·(Λ(to) − Λ(from)) has the derivatives p·x by β and ±exp(β'x) by the two values. Its
    /// second derivatives are those times x. Returns the new end of the gradient.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly int AddPiece(
        int piece,
        Ints slots,
        int start,
        int end,
        double meanByMass,
        HalfMatrix<T, V> hessian
    )
    {
        int from = Team.Get(slots, 0);
        int to = Team.Get(slots, 1);
        int covariates = Data.Covariates;
        int firstValue = end;
        double risk = Team.Get(Data.Risks, piece);
        double pieceMass = risk * (Team.Get(Data.Cumulative, to) - Team.Get(Data.Cumulative, from));
        end = ListValueAt(end, from, -risk);
        end = ListValueAt(end, to, risk);
        Doubles x = Data.RowOf<T, V>(Team, piece);
        Ints coefficients = GradientCoordinates + start;
        for (int j = 0; j < covariates; j++)
        {
            double covariate = Team.Get(x, j);
            Team.Set(GradientValues, start + j, Team.Get(GradientValues, start + j) + pieceMass * covariate);
            Doubles target = hessian.Row(Team.Get(coefficients, j));
            AddGradient(hessian, target, meanByMass * covariate, firstValue, end);
            double factor = meanByMass * pieceMass * covariate / 2;
            for (int k = 0; k < covariates; k++)
                hessian.Add(target, Team.Get(coefficients, k), factor * Team.Get(x, k));
        }

        return firstValue > start + covariates ? JoinEntries(firstValue, end) : end;
    }

    /// <summary>
    /// One piece ends where the next begins, so an entry may repeat the one before it. Returns the new end.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly int JoinEntries(int entry, int end)
    {
        if (Team.Get(GradientCoordinates, entry - 1) != Team.Get(GradientCoordinates, entry))
            return end;
        Team.Set(GradientValues, entry - 1, Team.Get(GradientValues, entry - 1) + Team.Get(GradientValues, entry));
        for (int at = entry + 1; at < end; at++)
            List(at - 1, Team.Get(GradientCoordinates, at), Team.Get(GradientValues, at));
        return end - 1;
    }

    /// <summary>
    /// Lists a derivative by the baseline at a slot. That is its value after the group reached, or lies between that
    /// and its value after the group before.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly int ListValueAt(int end, int slot, double derivative)
    {
        int group = Team.Get(Coordinates.Reached, slot);
        if (group < 0)
            return end;
        double share = Team.Get(Coordinates.Share, slot);
        if (share < 1 && Team.Get(Coordinates.Continues, group) != 0)
            end = List(end, group - 1, derivative * (1 - share));
        return List(end, group, derivative * share);
    }

    /// <summary>Writes an entry of a gradient, and returns the next place.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly int List(int place, int coordinate, double value)
    {
        Team.Set(GradientCoordinates, place, coordinate);
        Team.Set(GradientValues, place, value);
        return place + 1;
    }

    /// <summary>Adds a multiple of some listed entries to a row of the Hessian.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void AddGradient(HalfMatrix<T, V> hessian, Doubles target, double factor, int start, int end)
    {
        Ints coordinates = GradientCoordinates;
        Doubles values = GradientValues;
        for (int at = start; at < end; at++)
            hessian.Add(target, Team.Get(coordinates, at), factor * Team.Get(values, at));
    }

    /// <summary>For each pair of masses, adds E[ℓ_hk·e_s·e_r]·∇m_sh·∇m_rk' to the Hessian.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void AddAmongMasses(int strands, EpisodeTable own, HalfMatrix<T, V> hessian)
    {
        OwnRows<T, V> rows = Rows;
        Reals weighted = Spare(0);
        for (int mass = 0; mass < 2 * strands; mass++)
        {
            int end = Start(mass + 1);
            if (Start(mass) == end)
                continue;
            rows.Multiply(weighted, table.Weights, own.Frailty(mass >> 1));
            for (int other = 0; other <= mass; other++)
            {
                int otherStart = Start(other);
                int otherEnd = Start(other + 1);
                if (otherStart == otherEnd)
                    continue;
                double mean = rows.Dot(weighted, own.SecondDerivative(mass & 1, other & 1), own.Frailty(other >> 1));
                if (mean == 0)
                    continue;

                // The transpose will be added, which would count a mass with itself twice.
                if (other == mass)
                    mean *= 0.5;
                for (int at = Start(mass); at < end; at++)
                {
                    Doubles target = hessian.Row(Team.Get(GradientCoordinates, at));
                    AddGradient(hessian, target, mean * Team.Get(GradientValues, at), otherStart, otherEnd);
                }
            }
        }
    }

    /// <summary>
    /// ∂H_h/∂b_t = Σ_s z_st·m_sh·e_s. From it follow ∂ℓ/∂b_t = Σ_h ℓ_h·∂H_h/∂b_t and ∂ℓ_h/∂b_t = Σ_k ℓ_hk·∂H_k/∂b_t.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void DifferentiateByEffect(int term, int firstStrand, int strands, EpisodeTable own)
    {
        OwnRows<T, V> rows = Rows;
        for (int stretch = 0; stretch < 2; stretch++)
        {
            Reals slope = HazardSlope(term, stretch);
            rows.Clear(slope);
            for (int strand = firstStrand; strand < firstStrand + strands; strand++)
            {
                double factor = Team.Get(Data.TermsOf(strand), term) * Team.Get(Data.Strand(strand), stretch);
                rows.Add(slope, factor, own.Frailty(strand - firstStrand));
            }
        }

        Reals score = EffectScore(term);
        for (int node = 0; node < Width; node += rows.Step)
        {
            V first = Team.Load(HazardSlope(term, 0), node);
            V second = Team.Load(HazardSlope(term, 1), node);
            V change = Combine(own.FirstDerivative(0), own.FirstDerivative(1), node, first, second);
            Team.Store(score, node, Team.Load(score, node) + change);
            V ofFirst = Combine(own.SecondDerivative(0, 0), own.SecondDerivative(0, 1), node, first, second);
            V ofSecond = Combine(own.SecondDerivative(1, 0), own.SecondDerivative(1, 1), node, first, second);
            Team.Store(CrossDerivative(term, 0), node, ofFirst);
            Team.Store(CrossDerivative(term, 1), node, ofSecond);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly V Combine(Reals byFirst, Reals bySecond, int node, V first, V second) =>
        V.MultiplyAdd(Team.Load(byFirst, node), first, Team.Load(bySecond, node) * second);

    /// <summary>
    /// For each mass, c = ∂²ℓ/∂m_sh∂b_t = e_s·(∂ℓ_h/∂b_t + z_st·ℓ_h). It adds z_sr·m_sh·c to ∂²ℓ/∂b_t∂b_r, and
    /// E[u_v·c]·∇m_sh to the Hessian's row of each loading L_tv.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void AddBetweenEffectAndMasses(
        int term,
        int firstStrand,
        int strands,
        EpisodeTable own,
        HalfMatrix<T, V> hessian
    )
    {
        OwnRows<T, V> rows = Rows;
        Reals mixed = Spare(0);
        for (int mass = 0; mass < 2 * strands; mass++)
        {
            if (Start(mass) == Start(mass + 1))
                continue;
            int strand = firstStrand + (mass >> 1);
            Doubles terms = Data.TermsOf(strand);
            WriteMixed(term, mass, Team.Get(terms, term), own, mixed);
            double size = Team.Get(Data.Strand(strand), mass & 1);
            for (int other = 0; other < Data.Terms; other++)
                rows.Add(EffectHessian(term, other), Team.Get(terms, other) * size, mixed);
            for (int place = 0; place < Loadings; place++)
            {
                BlockLoading loading = LoadingAt(place);
                if (loading.Term != term)
                    continue;
                double mean = rows.Dot(table.Weights, mixed, table.Variable(loading.Variable));
                AddGradient(hessian, hessian.Row(loading.Coordinate), mean, Start(mass), Start(mass + 1));
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void WriteMixed(int term, int mass, V covariate, EpisodeTable own, Reals mixed)
    {
        Reals cross = CrossDerivative(term, mass & 1);
        Reals slopes = own.FirstDerivative(mass & 1);
        Reals frailties = own.Frailty(mass >> 1);
        for (int node = 0; node < Width; node += Rows.Step)
        {
            V sum = V.MultiplyAdd(Team.Load(slopes, node), covariate, Team.Load(cross, node));
            Team.Store(mixed, node, sum * Team.Load(frailties, node));
        }
    }

    private readonly struct BlockLoading(int coordinate, int term, int variable)
    {
        public readonly int Coordinate = coordinate;
        public readonly int Term = term;
        public readonly int Variable = variable;
    }
}
