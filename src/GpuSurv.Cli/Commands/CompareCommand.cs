using System.Diagnostics;
using System.Text.Json.Nodes;
using GpuSurv.Api;
using GpuSurv.IO;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Cli;

/// <summary>Runs any command on the CPU and on a device, and compares the numbers of the two JSON results.</summary>
internal sealed class CompareCommand : ToolCommand
{
    /// <summary>
    /// Solvers stop within about a hundredth of this, so a larger difference is more than rounding and stopping.
    /// </summary>
    private const double Suspicious = 1e-4;

    public override string Name => "compare";

    public override string Summary => "Run a command on the CPU and on a device: largest difference and time ratio.";

    public override string Example => "gpusurv compare select examples/pbc-ascites.csv --bootstrap 200 --backend cuda";

    public override IReadOnlyList<Operand> Operands =>
        [new("COMMAND", "Any command that takes --backend, with its own words and flags.")];

    public override IEnumerable<Flag> Options =>
        [
            Flags.Backend with
            {
                Help = "cuda, opencl or emulator. Default: GPUSURV_BACKEND if it names one, else the best GPU's.",
            },
        ];

    public override bool WrapsCommand => true;

    public override Outcome Run(Invocation invocation)
    {
        if (!JobFlags.AppliesTo(invocation.Command))
        {
            throw new InputException(
                $"{invocation.Command.Name} does not use a back end, so there is nothing to compare."
            );
        }
        string backend = ChooseDevice(invocation).Name;
        Timed cpu = Time(invocation, "cpu");
        Timed other = Time(invocation, backend);
        if (other.Outcome.Backend != backend)
            throw new InputException($"This job does not run on {backend}, so there is nothing to compare.");
        Placement device = other.Outcome.Placement!;
        var difference = ResultDifference.Between(cpu.Outcome.Json(), other.Outcome.Json());
        List<string> warnings = [.. cpu.Outcome.Warnings.Union(other.Outcome.Warnings)];
        if (difference.Largest > Suspicious || difference.Unmatched > 0)
        {
            warnings.Add(
                "The back ends differ by more than rounding explains. "
                    + "Check that the fit is stable before trusting the device."
            );
        }
        bool converged = cpu.Outcome.Converged && other.Outcome.Converged;
        JsonObject Json() =>
            new JsonObject
            {
                ["command"] = invocation.Command.Name,
                ["backend"] = backend,
                ["device"] = device.Device,
                ["converged"] = converged,
                ["numbers"] = difference.Compared,
                ["unmatched"] = difference.Unmatched,
                ["largestDifference"] = difference.Largest,
                ["largestAt"] = difference.Place,
                ["cpuSeconds"] = cpu.Seconds,
                ["deviceSeconds"] = other.Seconds,
                ["cpuFirstSeconds"] = cpu.FirstSeconds,
                ["deviceFirstSeconds"] = other.FirstSeconds,
                ["timeRatio"] = cpu.Seconds / other.Seconds,
                ["warnings"] = StrictJson.Array(warnings),
                ["precision"] = device.Precision,
            };
        return new(Json, () => ToText(cpu, other, device, difference))
        {
            Converged = converged,
            Warnings = warnings,
            Backend = backend,
        };
    }

    private static string ToText(Timed cpu, Timed other, Placement device, ResultDifference difference)
    {
        var times = new ResultTable("Back end", "First run (s)", "Second run (s)");
        void Add(string name, Timed run) =>
            times.Add(name, Format.Fixed(run.FirstSeconds, 3), Format.Fixed(run.Seconds, 3));
        Add("cpu", cpu);
        Add($"{other.Outcome.Backend}: {device.Device}, in {device.Precision}", other);

        string largest =
            Format.Number(difference.Largest, 2) + (difference.Place is null ? "" : $" at {difference.Place}");
        string text =
            $"{times.ToText()}\nCPU time / device time, second runs: {Format.Number(cpu.Seconds / other.Seconds, 3)}\n"
            + $"Largest difference over {Format.Count(difference.Compared)} numbers: {largest}\n";
        if (difference.Unmatched > 0)
            text += $"Numbers in only one of the results: {Format.Count(difference.Unmatched)}\n";
        return text;
    }

    private static DeviceBackend ChooseDevice(Invocation invocation)
    {
        if (invocation.Backend is BackendKind.Cpu)
        {
            throw new InputException(
                $"compare always runs the CPU; {Flags.Backend} names the other side: cuda, opencl or emulator."
            );
        }
        string? inEnvironment = Environment.GetEnvironmentVariable("GPUSURV_BACKEND");
        BackendKind? named = invocation.Backend;
        if (named is null && !string.IsNullOrEmpty(inEnvironment))
            named = invocation.With(Flags.Backend, inEnvironment).Backend;
        BackendKind kind = named is null or BackendKind.Cpu ? BackendKind.Auto : named.Value;
        string? device = invocation.Text(Flags.Device);

        // With no GPU and nothing named, OpenCL on a processor will do.
        bool IsUsableGpu(CatalogEntry entry) => entry is { IsGpu: true, Obstacle: null };
        bool IsUsableOpenCL(CatalogEntry entry) => entry is { Kind: BackendKind.OpenCL, Obstacle: null };
        if (kind == BackendKind.Auto && device is null && !DeviceCatalog.Entries.Any(IsUsableGpu))
            kind = DeviceCatalog.Entries.Any(IsUsableOpenCL) ? BackendKind.OpenCL : kind;
        return BackendChoice.Named(new FitOptions { Backend = kind, Device = device });
    }

    // A first run also compiles code, more of it for whichever side goes first, so the ratio comes from a second.
    private static Timed Time(Invocation invocation, string backend)
    {
        var job = invocation.With(Flags.Out, null).With(Flags.Backend, backend);
        if (backend == "cpu")
            job = job.With(Flags.Device, null);
        var clock = Stopwatch.StartNew();
        job.Command.Run(job);
        double first = clock.Elapsed.TotalSeconds;
        var outcome = job.Command.Run(job);
        return new(outcome, first, clock.Elapsed.TotalSeconds - first);
    }

    private sealed record Timed(Outcome Outcome, double FirstSeconds, double Seconds);
}
