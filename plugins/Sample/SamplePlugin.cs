using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Reporting;

namespace VBackup.Plugins.Sample;

public sealed class SamplePlugin : IPlugin
{
    public void Register(ModuleRegistry registry) =>
        registry.Add<IReporter, TextFileOptions>("text-file", options => new TextFileReporter(options));
}

internal sealed record TextFileOptions
{
    [LocalPath]
    public required string Path { get; init; }

    public bool OnlyFailures { get; init; }
}

/// <summary>Appends a line to a file for each step that ends.</summary>
internal sealed class TextFileReporter(TextFileOptions options) : IReporter
{
    public async Task ReportAsync(RunEvent runEvent, CancellationToken cancel)
    {
        if (runEvent is StepFinished { Result: var step } && (step.IsFailure || !options.OnlyFailures))
        {
            await File.AppendAllLinesAsync(
                options.Path, [$"{step.Started:u} {step.Job} {step.Step} {step.Outcome}: {step.Message}"], cancel);
        }
    }

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;
}
