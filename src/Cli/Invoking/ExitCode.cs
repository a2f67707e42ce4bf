using VBackup.Core.Platform;
using VBackup.Core.State.Locks;

namespace VBackup.Cli.Invoking;

internal static class ExitCode
{
    public const int Success = 0;
    public const int Usage = 1;
    public const int Locked = 2;
    public const int Failure = 3;
    public const int Review = 4;
    public const int SignalBase = 128;

    public static int Of(Exception error) => error switch
    {
        UsageException => Usage,
        LockedException => Locked,
        _ => Failure,
    };
}
