namespace GpuSurv.Bench;

/// <summary>Counts the device instructions of whole commands, by running them on the stand-in for CUDA.</summary>
internal sealed class InstructionComparison : ScreenWorkload
{
    public override string Name => "instructions";

    public override string Summary =>
        "[screen|bootstrap] [OTHER/GpuSurv.Cli.dll] [--FLAG ...]: the device instructions that this build of the tool "
        + "executes, with any flags, by kernel and beside another build's";

    public override void Run(string scratch, string[] arguments)
    {
        string tool = Repository.File("artifacts", "bin", "GpuSurv.Cli", "release", "GpuSurv.Cli.dll");
        string? other = Array.Find(arguments, word => word.EndsWith(".dll", StringComparison.Ordinal));
        string[] flags = [.. arguments.SkipWhile(word => !word.StartsWith("--", StringComparison.Ordinal))];
        void Compare(string workload, string[] command)
        {
            Console.WriteLine(workload);
            KernelCount ours = Count(scratch, tool, [.. command, .. flags]);
            if (other is null)
                return;
            KernelCount theirs = Count(scratch, other, command);
            Console.WriteLine(
                $"As shares of the other build's: {(double)ours.Doubles / theirs.Doubles:P1} of double instructions, "
                    + $"and {(double)ours.Instructions / theirs.Instructions:P1} of all instructions"
            );
        }

        if (!arguments.Contains("bootstrap"))
            Compare("Default score screen, 5,000 x 20,000", Screen(scratch));
        if (!arguments.Contains("screen"))
            Compare("300 bootstrap replicates of the LASSO at one lambda, 500 x 100", Bootstrap(scratch));
    }

    private static string[] Screen(string scratch)
    {
        Cohort cohort = Simulate(5000, rate: 0.1);
        string markers = new SimulatedGenotypes(cohort.Count, 20_000, seed: 1).Write(Path.Combine(scratch, "calls"));
        return ["screen", Write(scratch, cohort), "--markers", markers];
    }

    private static string[] Bootstrap(string scratch) =>
        ["select", WriteCsv(scratch, PaperWorkload.Draw(500, 100)), "--lambda", "0.03", "--bootstrap", "300"];

    /// <summary>Runs a command, prints a table of its kernels, and returns their total.</summary>
    private static KernelCount Count(string scratch, string tool, string[] command)
    {
        string log = Path.Combine(scratch, Path.GetRandomFileName());
        string[] settings = [$"LD_LIBRARY_PATH={StandIn.Folder}", $"STANDIN_LOG={log}", "GPUSURV_BACKEND=cuda"];
        if (Execute("env", [.. settings, "dotnet", tool, .. command]) is null)
            throw new InvalidOperationException(string.Join('\n', [$"{tool} failed.", .. StandIn.Complaints(log)]));

        KernelCount[] kernels = [.. StandIn.Counts(log).OrderByDescending(kernel => kernel.Instructions)];
        KernelCount total = StandIn.Total("Total", kernels);
        int nameWidth = kernels.Max(kernel => kernel.Name.Length);
        void PrintRow(string name, IEnumerable<string> cells) =>
            Console.WriteLine($"  {name.PadRight(nameWidth)}{string.Concat(cells.Select(cell => cell.PadLeft(16)))}");

        Console.WriteLine(tool);
        PrintRow("Kernel", ["Launches", "Doubles", "All", "Longest thread"]);
        foreach (KernelCount kernel in kernels.Append(total))
        {
            long[] numbers = [kernel.Launches, kernel.Doubles, kernel.Instructions, kernel.LongestThread];
            PrintRow(kernel.Name, numbers.Select(number => $"{number:N0}"));
        }

        return total;
    }
}
