using System.CommandLine;

namespace VBackup.Cli.Wiring;

/// <summary>
/// What a command is handed by its caller: the writers for its output and its log, and the clock.
/// The defaults are those of the real program.
/// A test that runs a command within its own process replaces them.
/// </summary>
internal sealed class ProgramSetup : InvocationConfiguration
{
    // The library would end the process on a signal before containers are started again,
    // so vbackup handles signals itself.
    public ProgramSetup() => ProcessTerminationTimeout = null;

    public TimeProvider Clock { get; init; } = TimeProvider.System;

    /// <summary>
    /// Whether this process's program is vbackup. Only then can it start that again, for a guardian or a local sync.
    /// </summary>
    public bool IsOwnProcess { get; init; } = true;
}
