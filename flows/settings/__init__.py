"""The whole of shelfcast.toml, one field a section."""

from pydantic import ByteSize, Field

from shelfcast.etl.settings import InputSettings
from shelfcast.flows.settings.night import AuditSettings, RunSettings, StatusSettings, WarehouseSettings
from shelfcast.flows.settings.service import (
    ExportSettings,
    MonitorSettings,
    NotifySettings,
    RetrySettings,
    ScheduleSettings,
)
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.models.settings import CalendarSettings, ForecastSettings, HierarchySettings, ModelSettings, Section


class ComputeSettings(Section):
    memory_limit: ByteSize = Field(default=ByteSize(4 * 10**9), ge=5 * 10**8)
    dask: str | None = None  # a scheduler's address, or "local"
    scratch: str | None = None  # an fsspec URL that all workers can reach


class Settings(Section):
    forecast: ForecastSettings = ForecastSettings()
    hierarchy: HierarchySettings = HierarchySettings()
    calendar: CalendarSettings = CalendarSettings()
    models: ModelSettings = ModelSettings()
    orders: OrderSettings = OrderSettings()
    input: InputSettings = InputSettings()
    compute: ComputeSettings = ComputeSettings()
    run: RunSettings = RunSettings()
    audits: AuditSettings = AuditSettings()
    warehouse: WarehouseSettings = WarehouseSettings()
    status: StatusSettings = StatusSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    monitor: MonitorSettings = MonitorSettings()
    retries: RetrySettings = RetrySettings()
    notify: NotifySettings = NotifySettings()
    export: tuple[ExportSettings, ...] = ()
