using VBackup.Core.State.Results;

namespace VBackup.Web.Views;

internal sealed record LogView(string Job, string Id, string Text, bool IsLive)
{
    public string Step => LogFile.StepIn(Id);
}
