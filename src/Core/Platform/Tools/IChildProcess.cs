namespace VBackup.Core.Platform.Tools;

/// <summary>A running program, on the host or in a container.</summary>
internal interface IChildProcess : IAsyncDisposable
{
    Stream Input { get; }

    Stream Output { get; }

    Stream Errors { get; }

    /// <summary>Yields the exit code.</summary>
    Task<int> Exited { get; }

    /// <summary>Never throws. It gives zeros for what it cannot find out.</summary>
    Task<ToolUsage> MeasureAsync();

    /// <summary>Interrupts the program and all that it started, and kills what does not end in time.</summary>
    Task EndAsync();
}
