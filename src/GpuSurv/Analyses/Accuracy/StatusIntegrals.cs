namespace GpuSurv;

/// <summary>
/// The kernel's results for a run of subjects at one landmark. The arrays are reused for the next run.
/// </summary>
/// <param name="First">The position in the part of the first subject.</param>
/// <param name="Count">The number of subjects.</param>
/// <param name="Hazards">As <see cref="KnownStatusKernel.Hazards"/>.</param>
/// <param name="KnownIfEvent">As <see cref="KnownStatusKernel.KnownIfEvent"/>.</param>
/// <param name="KnownIfFree">As <see cref="KnownStatusKernel.KnownIfFree"/>.</param>
internal sealed record StatusChances(
    int First,
    int Count,
    ArraySegment<double> Hazards,
    ArraySegment<double> KnownIfEvent,
    ArraySegment<double> KnownIfFree
);

/// <summary>
/// Runs <see cref="KnownStatusKernel"/> over a part's subjects in slabs, so that no table of all subjects by landmarks
/// is ever held.
/// </summary>
internal sealed class StatusIntegrals
{
    private const int SlabCells = 1 << 19;
    private const int CostPerStep = 150;

    private readonly ForecastPart part;
    private readonly TimeGrid grid;
    private readonly ScorePanel[] panels;
    private readonly int landmarks;

    /// <summary>Lays the grid for the fit to the data as they are. Replicates keep it.</summary>
    public StatusIntegrals(ForecastPart part, double[] landmarks, ObservationFit? observation, double end)
    {
        this.part = part;
        this.landmarks = landmarks.Length;
        grid = new TimeGrid(part, landmarks, observation, end);
        panels = ScorePanel.Cover(part, grid);
    }

    /// <summary>Each slab's results by landmark, in the order of rising scores.</summary>
    public IEnumerable<StatusChances[]> Compute(
        ObservationFit? observation,
        Workspace workspace,
        CancellationToken cancellation
    )
    {
        int slab = Math.Min(
            panels.Max(panel => panel.End - panel.First),
            Math.Max(KnownStatusKernel.ChunkRows, SlabCells / landmarks)
        );
        using Workspace scope = workspace.Scope();
        DoubleRows results = scope.NewRows(3L * landmarks, slab);
        var kernel = new KnownStatusKernel
        {
            RowCount = 0,
            Landmarks = landmarks,
            Segments = scope.Copy(grid.Segments),
            Steps = scope.NewRows(grid.Steps.Length, TimeStep.Count),
            Polynomials = scope.NewRows(grid.Steps.Length, TimeStep.Terms),
            Offsets = scope.NewDoubles(slab),
            VisitRisks = scope.NewDoubles(slab),
            DropOutRisks = scope.NewDoubles(slab),
            AfterEvent = observation?.Visits.AfterEvent ?? 1,
            Hazards = results,
            KnownIfEvent = results.From(landmarks),
            KnownIfFree = results.From(2L * landmarks),
            Passes = scope.NewRows(landmarks, slab),
        };
        scope.Upload(kernel.Steps, grid.Masses(observation));
        int stride = (int)results.Stride;
        double[] host = new double[3 * landmarks * stride];
        foreach (ScorePanel panel in panels)
        {
            scope.Upload(kernel.Polynomials, panel.Polynomials);
            for (int first = panel.First; first < panel.End; first += slab)
            {
                cancellation.ThrowIfCancellationRequested();
                int count = Math.Min(slab, panel.End - first);
                scope.Upload(
                    kernel.Offsets,
                    Array.ConvertAll(part.Scores[first..(first + count)], score => score - panel.Centre)
                );
                if (observation is not null)
                {
                    int[] subjects = part.Subjects[first..(first + count)];
                    scope.Upload(kernel.VisitRisks, Array.ConvertAll(subjects, i => observation.Visits.Risks[i]));
                    scope.Upload(kernel.DropOutRisks, Array.ConvertAll(subjects, i => observation.DropOuts.Risks[i]));
                }

                kernel.RowCount = Doubles.Pad(count);
                scope.Run(
                    kernel,
                    (count + KnownStatusKernel.ChunkRows - 1) / KnownStatusKernel.ChunkRows,
                    (long)CostPerStep * KnownStatusKernel.ChunkRows * grid.Steps.Length
                );
                scope.Download(results.Start, host);
                ArraySegment<double> Row(int row) => new(host, row * stride, count);
                yield return
                [
                    .. Enumerable
                        .Range(0, landmarks)
                        .Select(l => new StatusChances(
                            first,
                            count,
                            Row(l),
                            Row(landmarks + l),
                            Row(2 * landmarks + l)
                        )),
                ];
            }
        }
    }
}
