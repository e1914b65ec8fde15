"""The names that a machine file may use. They are listed here so that reading one need not load every problem."""

FILES = frozenset(
    """
    conditions converter cvt_design cvt_efficiency cycle duty engine fuel_table loads motor_catalogue motor_points
    pump_catalogue pump_points slip_curve tyre_catalogue tyres
    """.split()  # noqa: SIM905
)
"""The parameters that take a file."""
PARAMETERS = frozenset(
    """
    adhesion allowed_coil_stress allowed_plate_stress auxiliary_power axle_efficiency band_points braking bsfc
    bulk_modulus calibration cg_height charge_pressure charge_share check_reversals chisel_draft_scale
    churning_coefficient circulation_limit clutch_drag conditions converter converter_drag corrector
    cultivator_draft_scale cvt_design cvt_drag cvt_efficiency cvt_loss_scale cycle dead_volume_coefficient density
    diameters disc_draft_scale draft_band draft_scale drag drive driver duty elastic_modulus engine engine_speed
    extra_layouts extrapolate field_speed final_efficiency force_scale friction_coefficient front_ballast
    front_overhang front_radius front_tyre_capacity front_tyre_diameter front_tyre_width fuel fuel_density
    fuel_table full_slip gear_efficiency gear_ratios gear_speeds gearbox_efficiency high_idle hitch_height
    hours hydraulic_scale idle_speed law lead leakage_coefficient least_stroke levelled load_limit load_scale
    load_share loads lockup_speed losses lowest_engine_speed machine_loss_scale machine_speed_cap mass matching_gear
    motor_catalogue motor_points motor_speed_limit oil_density oil_weight one_set overload planet_speed_limit
    planets plough_draft_scale power_limit pressure_limit pto_efficiency pull pump_catalogue pump_points pump_power
    pump_speed_limit pump_torque rated_load rated_speed rear_ballast rear_mass rear_tyre_capacity rear_tyre_diameter
    rear_tyre_width reference_diameter reference_speed reverse_ratio reverse_share reverse_speed reversing_speed
    road_class road_engine_share road_pull road_slip_scale road_speed rolling rolling_resistance rotating_share
    set_efficiency shaft_speed_limit shaking_force shaking_frequency shear_modulus sigmas size_exponent slip_curve
    slip_limit slip_scale slow_speed speed speed_band speed_step spin_loss stage_drag start_grade start_trailer_mass
    stiffness_load subsoiler_draft_scale swept_volume_coefficient tolerance track tractor_mass transmission
    travel_limit tyre_catalogue tyre_deflection tyres vehicle viscosity viscous_coefficient wet_clutch_loss
    wheel_power wheel_radius wheelbase work_speed
    """.split()  # noqa: SIM905
)
"""The parameters of all the vehicle problems, but for the count of gears, which belongs under [present]."""
VARIABLES = frozenset(
    """
    axle_ratio ballast base bias_ratio damping diameter direction fastest_gear final_drive free_travel front_ballast
    front_tyre gear_1 gear_2 gear_3 gear_4 gear_5 gear_6 gears k k1 k2 layout load_factor lockup matching_ratio
    motor motor_ratio motor_size motors plate_thickness plate_width pump pump_ratio pump_size range_step
    rear_ballast rear_tyre scheme second_step slowest_gear spring_index teeth throttle top_ratio turns tyre wire
    wire_ratio wrap_angle
    """.split()  # noqa: SIM905
)
"""Their variables."""
