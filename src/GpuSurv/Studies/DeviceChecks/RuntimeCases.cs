using GpuSurv.Runtime.Backends;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>
/// What no tiny job reaches: a kernel that jobs launch only on the CPU, and an upload of many stages.
/// </summary>
internal static class RuntimeCases
{
    private const int Parameters = 3;

    // Each of the two stages is used, one of them twice, and the last part is short.
    private const int UploadedInts = 2 * CopyStream.StageBytes / sizeof(int) + 5;

    public static IEnumerable<KernelCase> All =>
        [new("gathered Hessian", GatheredHessian), new("upload beside a kernel", UploadBesideKernel)];

    private static double[] GatheredHessian(CheckRun run)
    {
        using Workspace workspace = run.OpenWorkspace();
        GatherHessianKernel kernel = Gather(workspace);
        workspace.Run(kernel, 1);
        return [.. workspace.Download(kernel.Sets.Rows, Parameters, Parameters).SelectMany(row => row)];
    }

    /// <summary>
    /// For a target that is still being cleared, and for one that is not: the values that went wrong.
    /// </summary>
    private static double[] UploadBesideKernel(CheckRun run)
    {
        using Workspace workspace = run.OpenWorkspace();
        int[] values = [.. Enumerable.Range(1, UploadedInts)];
        Ints cleared = workspace.NewInts(UploadedInts);
        GatherHessianKernel kernel = Gather(workspace);
        workspace.Run(kernel, 1);
        workspace.UploadAhead(cleared, values);
        Ints fresh = workspace.NewInts(UploadedInts);
        workspace.UploadAhead(fresh, values);

        double Wrong(Ints array)
        {
            int[] found = new int[UploadedInts];
            workspace.Download(array, found);
            return UploadedInts - found.AsSpan().CommonPrefixLength(values);
        }

        return [Wrong(cleared), Wrong(fresh)];
    }

    private static GatherHessianKernel Gather(Workspace workspace)
    {
        DoubleRows full = workspace.NewRows(Parameters, Parameters);
        workspace.Upload(full.Start, [1]);
        workspace.Upload(full[1], [2, 3]);
        workspace.Upload(full[2], [4, 5, 6]);
        var sets = new WorkingSets
        {
            Parameters = new(workspace.Copy((int[])[2, 0, 1]), Doubles.Pad(Parameters)),
            Sizes = workspace.Copy((int[])[Parameters]),
            Known = workspace.NewInts(1),
            Rows = workspace.NewRows(Parameters, Parameters),
            RowsPerFit = Parameters,
        };
        return new()
        {
            Fits = new(workspace.Copy((int[])[0]), 1),
            Sets = sets,
            Full = full,
            ParameterCount = Parameters,
        };
    }
}
